"""Work that no request waits for: lifecycle rules, the sweeper, and reading a bucket against its hashes.

The top floor of the store: it may use every other room.
"""
