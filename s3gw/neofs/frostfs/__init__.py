"""The FrostFS dialect behind the `Backend` port."""
