"""Delivers the events that the store has recorded to the operator's webhooks, at least once.

A worker's `courier` sends what that worker has just recorded. The `patrol` takes over whatever is still owed a little
later, whoever recorded it. Both send AWS's JSON (`message`) through a `sender`.
"""
