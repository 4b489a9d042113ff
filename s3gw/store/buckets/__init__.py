"""Buckets: which container a name means, their settings, and creating and deleting them.

It may use `tables` and the rooms below that.
"""

from s3gw.store.buckets.management import Buckets

__all__ = ["Buckets"]
