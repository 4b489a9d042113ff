"""Load tests for any S3 endpoint. docs/performance.md has the method and the commands."""
