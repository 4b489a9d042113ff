"""Wiring and commands. Nothing else in s3gw knows of flags, files of settings or processes."""

from s3gw.cli.group import main

__all__ = ["main"]
