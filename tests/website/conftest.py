from tests.api.conftest import bucket, clock, gateway, s3  # noqa: F401
