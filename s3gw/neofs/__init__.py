"""The NeoFS protocol and its FrostFS dialect, behind the `Backend` port. Knows nothing of S3."""
