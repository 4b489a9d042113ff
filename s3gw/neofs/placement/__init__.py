"""Placement policies: their language, the message of each dialect, and the nodes that they pick. Pure.

It may use only the generated messages.
"""

from s3gw.neofs.placement.capacity import indispensable, shortages, spare_nodes
from s3gw.neofs.placement.language import PolicyError, parse_policy
from s3gw.neofs.placement.policy import expansion, rules_of, to_frostfs
from s3gw.neofs.placement.quorum import Placement

__all__ = [
    "Placement",
    "PolicyError",
    "expansion",
    "indispensable",
    "parse_policy",
    "rules_of",
    "shortages",
    "spare_nodes",
    "to_frostfs",
]
