"""Serves buckets as static websites, on a listener of its own.

`hosts` picks the bucket, `visits` answers as an anonymous GET would, and `redirects` and `pages` make the replies that
are no object. `server` puts that behind the API's own connection handling.
"""
