"""Promise 5's second half: at the most talkative settings, through successes and failures, no secret gets out."""

import base64
import hashlib
import re
import secrets
from urllib.parse import parse_qs, quote, urlsplit

from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.wallet import Scrypt, to_wif, wallet_text
from tests.faults.load import MAIN, http, process
from tests.support.gateway import Node

MASTER_KEY, CUSTOMER_KEY, WRONG_KEY = (secrets.token_bytes(32) for _ in range(3))
PASSWORD = "the-password-of-the-wallet"
SESSION = "the-security-token-of-a-client"


def spellings(raw):
    text = base64.b64encode(raw).decode()
    return [raw.hex(), text.rstrip("="), quote(text, safe=""), repr(raw)[2:-1]]


def customer_headers(key, digest_of=None):
    prefix = "x-amz-server-side-encryption-customer"
    digest = base64.b64encode(hashlib.md5(digest_of or key).digest()).decode()
    return {
        f"{prefix}-algorithm": "AES256",
        f"{prefix}-key": base64.b64encode(key).decode(),
        f"{prefix}-key-MD5": digest,
    }


async def test_no_secret_reaches_a_log_an_error_or_a_metric(tmp_path):
    key, owner = PrivateKey.generate(), PrivateKey.generate()
    token = tokens.issue(owner, [key.owner], 3600)
    (tmp_path / "wallet.json").write_text(wallet_text(key, PASSWORD, Scrypt(2, 1, 1)))
    (tmp_path / "token").write_bytes(tokens.dump(token))
    hidden = [MAIN.secret.reveal(), PASSWORD, SESSION, to_wif(key)]
    for raw in (MASTER_KEY, CUSTOMER_KEY, WRONG_KEY, key.secret, token.signature.sign, token.SerializeToString()):
        hidden += spellings(raw)
    config = f"""
        wallet = {{file = "wallet.json", password = "{PASSWORD}", session_token = "token"}}
        encryption.keys = ["{MASTER_KEY.hex()}"]
        network = {{timeout = "5s", attempts = 1}}
        log = {{level = "debug", access = true}}
    """
    said, statuses = [], set()

    with Node(tmp_path / "node") as node, process(tmp_path, nodes=[node.address], config=config) as gateway:
        s3, signer = http(gateway), gateway.client(MAIN.access_key, MAIN.secret.reveal(), signature_version="s3v4")
        bucket = await s3.new_bucket()
        path, sealed = f"/{bucket}/k", customer_headers(CUSTOMER_KEY)
        url = urlsplit(signer.generate_presigned_url("get_object", {"Bucket": bucket, "Key": "plain"}))
        hidden.append(parse_qs(url.query)["X-Amz-Signature"][0])

        def signed(method, target, body=b"", headers=None):
            head = s3.head(method, target, body, headers)
            hidden.append(re.search(rb"Signature=(\w+)", head)[1].decode())
            return head + body

        requests = [
            signed("PUT", path, b"data", sealed),
            signed("PUT", f"/{bucket}/plain", b"data", {"x-amz-server-side-encryption": "AES256"}),
            signed("GET", path, headers=sealed),
            signed("GET", path, headers=customer_headers(WRONG_KEY)),
            signed("GET", path, headers=customer_headers(CUSTOMER_KEY, digest_of=WRONG_KEY)),
            signed("GET", path, headers=sealed | {"x-amz-server-side-encryption-customer-algorithm": "ROT13"}),
            signed("GET", path, headers=sealed | {"x-amz-security-token": SESSION}),
            signed("GET", f"/{bucket}/plain", headers=sealed),
            signed("PUT", path, b"data", sealed | {"Content-MD5": base64.b64encode(bytes(16)).decode()}),
            # Changed after they were signed.
            signed("GET", path, headers=sealed | {"x-amz-security-token": SESSION}).replace(b"/k ", b"/j "),
            signed("GET", path, headers=sealed).replace(b"/k ", b"/j "),
            signed("GET", path, headers=sealed).replace(b"Credential=", b"Credential"),
            signed("GET", path, headers=sealed).replace(b"customer-key:", b"customer-key\x00:"),
            signed("GET", path, headers=sealed).replace(b"Authorization: ", b"Authorization: \x01"),
            s3.head("GET", f"{url.path}?{url.query}", user=None),
            s3.head("GET", f"{url.path}x?{url.query}", user=None),
            s3.head("GET", f"{url.path}?{url.query}&bad=%ff", user=None),
            s3.head("GET", f"{url.path}?{url.query} with spaces", user=None),
        ]
        for _ in ("with the node", "without it"):
            for request in requests:
                reply = await s3.send(request)
                said.append(f"{list(reply.headers.items())} {reply.body.decode()}")
                statuses.add(reply.status)
            said += [gateway.admin(page)[1] for page in ("/metrics", "/readyz")]
            doctor = gateway.command("doctor")
            said.append(doctor.stdout + doctor.stderr)
            node.kill()
    said += [gateway.log, gateway.message, node.log]

    assert statuses >= {200, 400, 403, 503}
    assert "PutObject" in gateway.log
    assert [(secret, text) for secret in hidden for text in said if secret in text] == []
