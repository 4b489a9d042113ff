"""Checks a client's list of parts against what is stored. Pure."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from s3gw.store.errors import BadDigest, EntityTooLarge, EntityTooSmall, InvalidPart, InvalidPartOrder, InvalidRequest
from s3gw.store.format.digests import multipart_checksum, multipart_etag
from s3gw.store.format.key_state import resolve
from s3gw.store.model import DEFAULT_CHECKSUM, Checksum, ChosenPart, Part, Upload
from s3gw.store.multipart.uploads import part_key
from s3gw.store.payload.ingest import MAX_OBJECT_SIZE
from s3gw.store.rows import Row
from s3gw.store.tables.multipart_plans import Plan

_INVALID_PART = (
    "One or more of the specified parts could not be found. The part may not have been uploaded, "
    "or the specified entity tag may not match the part's entity tag."
)


def check_order(chosen: Sequence[ChosenPart]) -> None:
    if not chosen:
        raise InvalidRequest("You must specify at least one part")
    if any(first.number >= second.number for first, second in pairwise(chosen)):
        raise InvalidPartOrder("The list of parts was not in ascending order.")


def choose_rows(
    upload_id: str, chosen: Sequence[ChosenPart], stored: Mapping[str, list[Row]], plan: Plan | None
) -> list[Row]:
    """The record of each chosen part: the newest, unless a plan has pinned another."""
    pinned = {number: nonce for number, _, nonce, _ in plan.parts} if plan else {}
    if plan and list(pinned) != [part.number for part in chosen]:
        raise InvalidPart("The upload is already being completed with other parts.")
    rows = []
    for part in chosen:
        state = resolve(stored.get(part_key(upload_id, part.number), ()))
        row = state.labelled(pinned[part.number]) if plan else state.current
        if row is None or row.etag != part.etag:
            raise InvalidPart(_INVALID_PART)
        rows.append(row)
    return rows


def check_parts(chosen: Sequence[ChosenPart], parts: Sequence[Part], min_size: int, size: int | None) -> None:
    for wanted, part in zip(chosen, parts, strict=True):
        if wanted.checksum not in (None, part.checksum, part.default_checksum):
            raise InvalidPart(_INVALID_PART)
    if any(part.size < min_size for part in parts[:-1]):
        raise EntityTooSmall("Your proposed upload is smaller than the minimum allowed size")
    total = sum(part.size for part in parts)
    if total > MAX_OBJECT_SIZE:
        raise EntityTooLarge("Your proposed upload exceeds the maximum allowed size")
    if size not in (None, total):
        raise InvalidRequest("The provided 'x-amz-mp-object-size' does not match what was computed.")


def whole_checksum(
    upload: Upload, parts: Sequence[Part], expected: Checksum | None, composite: bool | None = None
) -> Checksum | None:
    """`expected` and `composite` are what the client says of it."""
    if upload.algorithm:
        checksum = multipart_checksum(upload.algorithm, upload.composite, parts)
    elif expected:
        # With no algorithm named at the start, the parts' own still give the checksum that the client expects.
        checksum = multipart_checksum(expected.algorithm, composite or expected.composite, parts)
    else:
        checksum = multipart_checksum(DEFAULT_CHECKSUM, False, parts)
    if checksum and (upload.algorithm or expected) and composite not in (None, checksum.composite):
        raise BadDigest("The x-amz-checksum-type you specified is not the one that the upload was started with.")
    if expected is None:
        return checksum
    if checksum is None or checksum.algorithm is not expected.algorithm:
        raise InvalidRequest(f"The upload's parts do not have the {expected.algorithm} checksums that this one needs.")
    if expected.value not in (checksum.value, checksum.value.partition("-")[0]):
        raise BadDigest(f"The {expected.algorithm} you specified did not match the calculated checksum.")
    return checksum


def is_made_of(version: Row, chosen: Sequence[ChosenPart]) -> bool:
    try:
        return version.etag == multipart_etag([part.etag for part in chosen])
    except ValueError:
        return False
