"""One key at a time: writing, reading, patching, amending and deleting its versions, and listing keys.

It may use `buckets`, `payload` and the rooms below them.
"""
