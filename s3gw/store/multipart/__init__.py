"""Multipart uploads: their parts, the hash that follows them, and Complete.

It commits through `objects`, and may use every room below that.
"""
