"""Work that no request waits for: lifecycle rules, the sweeper, measuring, verifying and recovering a bucket.

The top floor of the store: it may use every other room.
"""
