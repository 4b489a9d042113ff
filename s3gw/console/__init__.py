"""The web console: pages that are rendered on the server, on a port of their own.

`server` takes a request from the socket, and `door` checks its origin and session. One of the `pages` then answers it,
and does all its work through `client`, which runs the API's operations as the one who signed in. So the console has no
access decision and no way to the store of its own.

Every address is one path segment with a query. Links are therefore relative whatever the path above them, and a
browser cannot normalise a key.
"""
