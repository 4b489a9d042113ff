"""The formats of requests and replies. Nothing here does I/O."""
