"""The NeoFS protocol and its FrostFS dialect. Knows nothing of S3.

At the door are the port (`backend`, `errors`, `ids`), and `connect` with its `options`. Behind it the dialects,
`native` and `frostfs`, stand side by side on `remote`, `rpc`, `signed` and `identity`.
"""
