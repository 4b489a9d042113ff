"""Bytes on their way in: cutting a body into pieces, and hashing, sealing and storing those.

Nothing that it stores is visible. It may use `tables` and the rooms below that.
"""
