"""Buckets: their list, and the settings of one."""
