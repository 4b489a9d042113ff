"""The formats of requests and replies. Nothing here does I/O.

It may use the API's errors, and the values that the store exports.
"""
