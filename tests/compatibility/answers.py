"""S3 requests and their answers, in the JSON that is kept beside each data folder."""

import base64
import hashlib
from datetime import datetime

from botocore.exceptions import ClientError

CUSTOMER_KEY = bytes(range(32))
CUSTOMER = {
    "SSECustomerAlgorithm": "AES256",
    "SSECustomerKey": base64.b64encode(CUSTOMER_KEY).decode(),
    "SSECustomerKeyMD5": base64.b64encode(hashlib.md5(CUSTOMER_KEY).digest()).decode(),
}


def ask(client, operation, arguments):
    """What a boto3 client is told, with a body as its SHA-256 and a refusal as its code."""
    try:
        answer = getattr(client, operation)(**arguments)
    except ClientError as error:
        return {"Error": error.response["Error"]["Code"]}
    del answer["ResponseMetadata"]
    if "Body" in answer:
        answer["Body"] = hashlib.sha256(answer["Body"].read()).hexdigest()
    return _as_json(answer)


def limited_to(recorded, answer):
    """`answer` without the fields that `recorded` lacks: a later release may say more, but nothing else."""
    if isinstance(recorded, dict) and isinstance(answer, dict):
        return {name: limited_to(recorded.get(name), answer[name]) for name in answer if name in (*recorded, "Error")}
    if isinstance(recorded, list) and isinstance(answer, list) and len(recorded) == len(answer):
        return list(map(limited_to, recorded, answer))
    return answer


def _as_json(value):
    if isinstance(value, dict):
        return {name: _as_json(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_as_json, value))
    return value.timestamp() if isinstance(value, datetime) else value
