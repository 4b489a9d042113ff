"""An S3 gateway for the NeoFS and FrostFS storage networks."""

__version__ = "0.1.0"
