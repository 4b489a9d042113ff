"""The processes of `s3gw serve`.

One worker is one process with one event loop. Several are forked from a supervisor, which serves nothing itself.
Whatever can fail by the operator's mistake is made once, before the first fork, and is inherited as a `Gateway`.
"""
