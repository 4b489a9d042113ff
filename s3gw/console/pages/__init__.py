"""The pages, each with the actions of its forms. They reach the gateway through `Visit.api` alone.

`access`, `rules` and `grants` are parts that pages share.
"""
