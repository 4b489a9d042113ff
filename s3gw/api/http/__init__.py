"""The connection: accepting it, reading bodies, sending replies, and recording each request.

The top floor of the API, and the only room that knows aiohttp.
"""
