"""An event as AWS's JSON, and the headers that vouch for it."""

import hmac
import json
from typing import Any
from urllib.parse import quote_plus

from s3gw.api.reply import HOST_ID
from s3gw.api.wire.dates import iso_date
from s3gw.events.options import Webhook
from s3gw.store import Event

SIGNATURE_HEADER = "X-S3gw-Signature"

# The version of AWS's format that brought each family.
_VERSIONS = {"ObjectCreated": "2.1", "ObjectRemoved": "2.1"}


def body_of(event: Event, bucket: str, owner: str, region: str) -> bytes:
    described: dict[str, Any] = {
        "key": quote_plus(event.key, safe="/"),
        "size": event.size,
        "eTag": event.etag or None,
        "versionId": event.version_id or None,
        "sequencer": event.sequencer,
    }
    record = {
        "eventVersion": _VERSIONS.get(event.name.partition(":")[0], "2.3"),
        "eventSource": "aws:s3",
        "awsRegion": region,
        "eventTime": iso_date(event.time),
        "eventName": event.name,
        "userIdentity": {"principalId": event.user},
        "requestParameters": {"sourceIPAddress": event.address},
        "responseElements": {"x-amz-request-id": event.request_id, "x-amz-id-2": HOST_ID},
        "s3": {
            "s3SchemaVersion": "1.0",
            "configurationId": event.rule,
            "bucket": {"name": bucket, "ownerIdentity": {"principalId": owner}, "arn": f"arn:aws:s3:::{bucket}"},
            "object": {name: value for name, value in described.items() if value is not None},
        },
    }
    return json.dumps({"Records": [record]}).encode()


def headers_of(webhook: Webhook, body: bytes, now: int) -> dict[str, str]:
    """The signature covers the time of the attempt, so that a receiver can refuse a replay."""
    headers = {"Content-Type": "application/json"}
    if webhook.token:
        headers["Authorization"] = f"Bearer {webhook.token.reveal()}"
    if webhook.secret:
        signature = hmac.digest(webhook.secret.reveal().encode(), b"%d.%s" % (now, body), "sha256")
        headers[SIGNATURE_HEADER] = f"t={now},sha256={signature.hex()}"
    return headers
