"""S3 over HTTP, on top of what `s3gw.store` exports.

A request comes in through `http`, finds its row in `operations`, and is decided in `dispatch` by `auth` and `access`.
Then one of the `handlers` answers it, in the formats of `wire`.
"""
