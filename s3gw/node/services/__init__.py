"""The gRPC services of the node: those of NeoFS, and the checks and calls that FrostFS shares.

It may use every room of the node but `frostfs`, which builds on it, and `serve`, which puts both on a socket.
"""
