"""A container seen as tables of rows: searches, Puts and tombstones of rows, claims, plans and clean-ups.

It knows containers, not buckets. It may use `runtime` and `format`.
"""
