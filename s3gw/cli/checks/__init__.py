"""The checks of `s3gw doctor`. None stores anything, and each finding that is not OK says how to mend it.

They may open wallets, backends and the store, and know nothing of the commands or the server.
"""
