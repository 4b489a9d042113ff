"""What a request says about encryption, and a bucket's default. The store does the encrypting."""

from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import xml
from s3gw.api.wire.text import parse_base64, to_base64
from s3gw.store import Algorithm, Encryption, Seal, digest

ENCRYPTION = "encryption"
"""The kind of setting: `{"default": bool, "blocks_customer_keys": bool}`.

It has `blocks_none` and `bucket_key` if they were put. They change nothing, and are kept to be read back.
"""

SSE = "x-amz-server-side-encryption"
_AES = "AES256"
_KEY_BYTES = 32
_SUFFIXES = ("algorithm", "key", "key-md5")
_OWN_KEY = tuple(f"{SSE}-customer-{suffix}" for suffix in _SUFFIXES)
_SOURCE_KEY = tuple(f"x-amz-copy-source-server-side-encryption-customer-{suffix}" for suffix in _SUFFIXES)
_NO_KMS = "There is no key management service here. Use AES256, or a customer key."


def customer_key(call: Call, *, of_source: bool = False) -> bytes | None:
    request = call.request
    names = _SOURCE_KEY if of_source else _OWN_KEY
    if request.headers.keys().isdisjoint(names):
        return None
    # The key is a secret: no error repeats it.
    algorithm, encoded, md5 = (request.headers.get(name) for name in names)
    if not (request.is_secure or call.options.insecure_customer_keys or request.is_local):
        raise _bad_customer_key("must be made over a secure connection")
    if algorithm is None:
        raise _bad_customer_key("must provide a valid encryption algorithm")
    if algorithm != _AES:
        raise S3Error(Code.InvalidEncryptionAlgorithmError)
    key = parse_base64(encoded or "")
    if key is None or len(key) != _KEY_BYTES:
        raise _bad_customer_key("must provide an appropriate secret key")
    if md5 != _key_md5(key):
        raise _bad_customer_key("must provide the MD5 of the secret key")
    return key


def reading_key(call: Call) -> bytes | None:
    if SSE in call.request.headers:
        raise invalid_argument(SSE, call.request.headers[SSE], f"{SSE} header is not supported for this operation.")
    return customer_key(call)


def requested_encryption(call: Call) -> Encryption | None:
    """What the request itself asks for."""
    method, key = call.request.headers.get(SSE), customer_key(call)
    if method is None:
        return Encryption(key) if key else None
    if key:
        raise invalid_argument(SSE, method, "A customer key is incompatible with the encryption method specified")
    if method.startswith("aws:kms"):
        raise S3Error(Code.NotImplemented, _NO_KMS, Header=SSE)
    if method != _AES:
        raise invalid_argument(SSE, method, "The encryption method specified is not supported")
    return Encryption()


def new_object_encryption(call: Call) -> Encryption | None:
    encryption, setting = requested_encryption(call), call.bucket.settings.get(ENCRYPTION)
    if setting is None:
        return encryption
    if encryption and encryption.customer_key and setting["blocks_customer_keys"]:
        raise S3Error(Code.AccessDenied, "The bucket's encryption configuration blocks customer keys.")
    return encryption or (Encryption() if setting["default"] else None)


def encryption_headers(call: Call, seal: Seal | None) -> dict[str, str]:
    if seal is None:
        return {}
    if not seal.by_customer:
        return {SSE: _AES}
    key = customer_key(call)
    return {_OWN_KEY[0]: _AES} | ({f"{SSE}-customer-key-MD5": _key_md5(key)} if key else {})


def _key_md5(key: bytes) -> str:
    return to_base64(digest(Algorithm.MD5, key))


def _bad_customer_key(demand: str) -> S3Error:
    message = f"Requests specifying Server Side Encryption with Customer provided keys {demand}."
    return S3Error(Code.InvalidArgument, message, ArgumentName=SSE)


async def get_encryption(call: Call) -> Reply:
    setting = call.setting(ENCRYPTION, Code.ServerSideEncryptionConfigurationNotFoundError)
    blocked = "SSE-C" if setting["blocks_customer_keys"] else "NONE" if setting.get("blocks_none") else None
    rule = xml.tag(
        "Rule",
        xml.tag("ApplyServerSideEncryptionByDefault", xml.fields(SSEAlgorithm=_AES)) if setting["default"] else "",
        xml.fields(BucketKeyEnabled=setting.get("bucket_key")),
        xml.tag("BlockedEncryptionTypes", xml.fields(EncryptionType=blocked)) if blocked else "",
    )
    return xml_reply(xml.document("ServerSideEncryptionConfiguration", rule))


async def put_encryption(call: Call) -> Reply:
    rule = xml.parse(await call.document(), "ServerSideEncryptionConfiguration").only("Rule").child("Rule")
    rule.only("ApplyServerSideEncryptionByDefault", "BucketKeyEnabled", "BlockedEncryptionTypes")
    if not len(rule):
        raise S3Error(Code.MalformedXML)
    if (default := rule.find("ApplyServerSideEncryptionByDefault")) is not None:
        if default.choice("SSEAlgorithm", (_AES, "aws:kms", "aws:kms:dsse")) != _AES:
            raise S3Error(Code.NotImplemented, f"The only SSEAlgorithm is {_AES}: there is no key management service.")
        if default.only("SSEAlgorithm", "KMSMasterKeyID").get("KMSMasterKeyID"):
            raise S3Error(Code.InvalidArgument, "A KMSMasterKeyID is not applicable to AES256.")
    blocked = None
    if (types := rule.find("BlockedEncryptionTypes")) is not None:
        blocked = types.only("EncryptionType").choice("EncryptionType", ("NONE", "SSE-C"))
    setting = {"default": default is not None, "blocks_customer_keys": blocked == "SSE-C"}
    if blocked == "NONE":
        setting["blocks_none"] = True
    if "BucketKeyEnabled" in rule:
        setting["bucket_key"] = rule.flag("BucketKeyEnabled")
    return await call.configure(ENCRYPTION, setting)
