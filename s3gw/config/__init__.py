"""The gateway's settings: one TOML file, the environment and flags, validated into one immutable `Config`.

It may use the options of every package but `s3gw.cli`.
"""

from s3gw.config.model import Config
from s3gw.config.sources import Flag, Sources

__all__ = ["Config", "Flag", "Sources"]
