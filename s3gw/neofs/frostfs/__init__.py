"""The FrostFS dialect: its backend, its gRPC client, and the index that puts its searches in order.

It may use `remote` and the rooms below that, and never `native`.
"""
