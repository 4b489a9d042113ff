"""An S3 gateway for the NeoFS and FrostFS storage networks."""

from s3gw import moves

__version__ = "0.1.0"

moves.install()
