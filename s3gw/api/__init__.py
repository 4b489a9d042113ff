"""S3 over HTTP: signatures, body framing, access decisions, XML and error codes, on top of `s3gw.store`."""
