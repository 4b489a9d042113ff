"""The pages, each with the actions of its forms. They reach the gateway through `Visit.api` alone.

`listing` and `paging` are parts that several share.
"""
