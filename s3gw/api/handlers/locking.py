"""Object lock: a bucket's configuration, and the retention and legal hold of a version. The store enforces them."""

from s3gw.api.access.decision import Target, object_target
from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.handlers.object_headers import HOLD_HEADER, MODE_HEADER, UNTIL_HEADER, retain_until, version_header
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import xml
from s3gw.api.wire.dates import parse_iso
from s3gw.store import OBJECT_LOCK, Json, LockMode, Retention, require_object_lock

_MODES = tuple(LockMode)
_HOLDS = ("ON", "OFF")
_LONGEST = {"Days": 36_500, "Years": 100}


def new_object_lock(call: Call) -> tuple[Retention | None, bool | None]:
    """The retention and the hold that the headers ask for, if the caller may set them."""
    headers = call.request.headers
    mode, date, hold = headers.get(MODE_HEADER), headers.get(UNTIL_HEADER), headers.get(HOLD_HEADER)
    retention = None
    if mode is not None or date is not None:
        call.require("PutObjectRetention", Target(call.bucket, call.request.key))
        if mode is None or date is None:
            raise S3Error(Code.InvalidArgument, f"{UNTIL_HEADER} and {MODE_HEADER} must both be supplied")
        if mode not in _MODES:
            raise invalid_argument(MODE_HEADER, mode, "Unknown wormMode directive.")
        until = parse_iso(date)
        if until is None:
            raise invalid_argument(UNTIL_HEADER, date, "The retain until date must be provided in ISO 8601 format")
        retention = _in_the_future(call, Retention(LockMode(mode), until))
    if hold is not None:
        call.require("PutObjectLegalHold", Target(call.bucket, call.request.key))
        if hold not in _HOLDS:
            raise invalid_argument(HOLD_HEADER, hold, "Legal Hold must be either of 'ON' or 'OFF'")
    return retention, None if hold is None else hold == "ON"


def bypasses_governance(call: Call, target: Target) -> bool:
    return call.request.flag("x-amz-bypass-governance-retention") and call.may("BypassGovernanceRetention", target)


async def get_configuration(call: Call) -> Reply:
    default = call.setting(OBJECT_LOCK, Code.ObjectLockConfigurationNotFoundError)
    period = xml.fields(Mode=default.get("mode"), Days=default.get("days"), Years=default.get("years"))
    rule = xml.tag("Rule", xml.tag("DefaultRetention", period)) if default else ""
    return xml_reply(xml.document("ObjectLockConfiguration", xml.fields(ObjectLockEnabled="Enabled"), rule))


async def put_configuration(call: Call) -> Reply:
    root = xml.parse(await call.document(), "ObjectLockConfiguration").only("ObjectLockEnabled", "Rule")
    root.choice("ObjectLockEnabled", ("Enabled",))
    default = _default_retention(root.child("Rule")) if "Rule" in root else {}
    if not call.bucket.keeps_versions:
        message = "Versioning must be 'Enabled' on the bucket to apply a Object Lock configuration"
        raise S3Error(Code.InvalidBucketState, message)
    return await call.configure(OBJECT_LOCK, default)


def _default_retention(rule: xml.Element) -> dict[str, Json]:
    default = rule.only("DefaultRetention").child("DefaultRetention")
    unit = "Days" if "Days" in default else "Years"
    mode, length = default.only("Mode", unit).choice("Mode", _MODES), default.integer(unit)
    if not 0 < length <= _LONGEST[unit]:
        raise S3Error(Code.InvalidRetentionPeriod, f"The default retention must be from 1 to {_LONGEST[unit]} {unit}.")
    return {"mode": mode, unit.lower(): length}


async def get_retention(call: Call) -> Reply:
    require_object_lock(call.bucket)
    retention = call.stored.details.retention
    if retention is None:
        raise S3Error(Code.NoSuchObjectLockConfiguration)
    return xml_reply(
        xml.document("Retention", xml.fields(Mode=retention.mode, RetainUntilDate=retain_until(retention)))
    )


async def read_retention(call: Call) -> None:
    retention = await _requested_retention(call)
    call.stated = {
        "s3:object-lock-mode": retention and retention.mode,
        "s3:object-lock-retain-until-date": retention and retain_until(retention),
    }


async def put_retention(call: Call) -> Reply:
    require_object_lock(call.bucket)
    retention = await _requested_retention(call)
    bypass = bypasses_governance(call, object_target(call.bucket, call.stored))
    await call.store.notes.set_retention(
        call.bucket, call.stored, retention and _in_the_future(call, retention), bypass
    )
    return Reply(headers=version_header(call.bucket, call.stored))


async def _requested_retention(call: Call) -> Retention | None:
    root = xml.parse(await call.document(), "Retention", "ObjectLockRetention").only("Mode", "RetainUntilDate")
    return Retention(LockMode(root.choice("Mode", _MODES)), root.time("RetainUntilDate")) if len(root) else None


def _in_the_future(call: Call, retention: Retention) -> Retention:
    if retention.until <= call.now:
        raise invalid_argument(
            "RetainUntilDate", retain_until(retention), "The retain until date must be in the future!"
        )
    return retention


async def get_legal_hold(call: Call) -> Reply:
    require_object_lock(call.bucket)
    hold = call.stored.details.legal_hold
    if hold is None:
        raise S3Error(Code.NoSuchObjectLockConfiguration)
    return xml_reply(xml.document("LegalHold", xml.fields(Status="ON" if hold else "OFF")))


async def read_legal_hold(call: Call) -> None:
    call.stated = {"s3:object-lock-legal-hold": await _requested_hold(call)}


async def put_legal_hold(call: Call) -> Reply:
    await call.store.notes.set_legal_hold(call.bucket, call.stored, await _requested_hold(call) == "ON")
    return Reply(headers=version_header(call.bucket, call.stored))


async def _requested_hold(call: Call) -> str:
    return xml.parse(await call.document(), "LegalHold", "ObjectLockLegalHold").only("Status").choice("Status", _HOLDS)
