"""The gateway's own records, such as users and keys: a sealed log in a container that S3 never shows.

`ledger` keeps a copy in memory and changes it, `journal` is the log on the network, and `draft` a change in the making.
"""
