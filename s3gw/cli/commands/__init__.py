"""One module for each subcommand, whose `command` is imported only when it is used.

They may use every other room of `s3gw.cli`, and none of those uses them.
"""
