"""Stored bytes on their way out: the caches, fetches that readers share, and reading ahead.

Objects never change, so all of it goes by object ID. It knows nothing of keys or of encryption, and handles payloads
as they are stored. It may touch the tables and the runtime.
"""
