"""The lines that point a client at the gateway. `s3gw client` prints them, and the console shows them."""

import json
import shlex
from collections.abc import Callable
from functools import partial

_TEMPLATES = {
    "env": """\
export AWS_ENDPOINT_URL={url}
export AWS_DEFAULT_REGION={region}
export AWS_ACCESS_KEY_ID={access_key}
export AWS_SECRET_ACCESS_KEY={secret}""",
    "aws": """\
# For ~/.aws/config. Then: aws --profile s3gw s3 ls
[profile s3gw]
endpoint_url = {url}
region = {region}
aws_access_key_id = {access_key}
aws_secret_access_key = {secret}""",
    "rclone": """\
# For the file that `rclone config file` names. Then: rclone lsd s3gw:
[s3gw]
type = s3
provider = Other
endpoint = {url}
region = {region}
access_key_id = {access_key}
secret_access_key = {secret}
list_version = 2
list_url_encode = true
use_multipart_etag = true""",
    "boto3": """\
import boto3

s3 = boto3.client(
    "s3",
    endpoint_url={url},
    region_name={region},
    aws_access_key_id={access_key},
    aws_secret_access_key={secret},
)""",
}
_QUOTING: dict[str, Callable[[str], str]] = {"env": shlex.quote, "boto3": partial(json.dumps, ensure_ascii=False)}

KINDS = tuple(_TEMPLATES)


def client_settings(kind: str, url: str, region: str, access_key: str, secret: str) -> str:
    quote = _QUOTING.get(kind, str)
    return _TEMPLATES[kind].format(
        url=quote(url), region=quote(region), access_key=quote(access_key), secret=quote(secret)
    )
