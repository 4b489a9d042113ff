"""Who signs: keys, wallets, session tokens and accounts.

It calls no node, and may use only the door of `s3gw.neofs` and the generated messages.
"""
