"""Signed objects and containers, wherever they are stored: building them, reading split ones, and remembering headers.

It reaches a node through the `Storage` protocol alone. It may use `identity` and `placement`.
"""
