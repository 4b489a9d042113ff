"""Delivers the events that the store has recorded to the operator's webhooks, at least once.

A worker's `courier` sends what that worker has just recorded. The `patrol` keeps a `watch` on each bucket, which takes
over whatever is still owed a little later. Both send AWS's JSON (`message`) through a `sender`. `delivery` starts them.
"""
