"""A network of several nodes in memory, which speaks gRPC and has the controls of `PrivateNetwork`.

It checks no signature. What it models is how neofs-node 0.55 behaves towards peers that are dead, hung, in maintenance
or displaced, and towards owners who do not pay.
"""

from tests.support.scripted.network import ScriptedNetwork

__all__ = ["ScriptedNetwork"]
