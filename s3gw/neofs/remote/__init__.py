"""What the gRPC clients of both dialects share: calls about the network and containers, and checked downloads.

It may use `rpc`, `signed` and the rooms below them.
"""
