"""Who may do what: ACLs, policies of all kinds, and the one function that weighs them. Nothing here does I/O.

It may use `auth` and `wire`, and reads a bucket only through its settings.
"""
