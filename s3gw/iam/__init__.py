"""Users, keys, roles and temporary credentials: AWS's IAM and STS, on the S3 endpoint.

`authority` is what the API sees. It finds whose key signed a request (`principals`, `sessions`, `freshness`), and
answers queries with the `actions`. Those read and change `entities` in the store's records. Nothing here decides:
`s3gw.api.access` does.
"""
