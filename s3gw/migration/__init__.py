"""Serving the users of neofs-s3-gw with what they have: the keys that its authmate issued, and their public buckets.

`guests` finds a key's `access_box` on the network, and `delegation` acts for its owner with the token in it. `verbs`
and `extended_acl` say in S3's terms what the token and a container's own rules allow.
"""
