"""Placement policies: their language, the message of each dialect, and a check against a network map. Pure.

It may use only the generated messages.
"""

from s3gw.neofs.placement.capacity import shortages, spare_nodes
from s3gw.neofs.placement.language import PolicyError, parse_policy
from s3gw.neofs.placement.policy import to_frostfs

__all__ = ["PolicyError", "parse_policy", "shortages", "spare_nodes", "to_frostfs"]
