"""Wiring and commands. Nothing else in s3gw knows of flags, files of settings or processes.

The top floor: `commands` runs `server` and `checks`, over the modules that open wallets and the store.
"""

from s3gw.cli.group import main

__all__ = ["main"]
