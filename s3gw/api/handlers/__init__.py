"""A handler for each operation, in a module for each family.

A handler runs once the action in the table of operations is allowed. It asks `Call` about any further ones.
"""
