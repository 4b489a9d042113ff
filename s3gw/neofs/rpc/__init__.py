"""Calls to nodes: channels, signed envelopes, statuses, the choice of a node, and retries.

The only room with sockets. It knows no objects, and may use `identity`.
"""
