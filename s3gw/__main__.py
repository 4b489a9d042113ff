"""`python -m s3gw` is the `s3gw` command."""

from s3gw.cli import main

main(prog_name="s3gw")
