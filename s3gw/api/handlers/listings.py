"""Listings of objects, versions and uploads. A page has up to 1,000 entries, so each is one formatted string."""

from base64 import b64decode, urlsafe_b64encode
from collections.abc import Callable, Sequence

from s3gw.api.access.decision import owner_of
from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error, invalid_argument
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.request import MAX_KEY_BYTES
from s3gw.api.wire import xml
from s3gw.api.wire.dates import iso_date
from s3gw.api.wire.storage_classes import STANDARD, name_of
from s3gw.api.wire.text import needs_percent_encoding, percent_encode
from s3gw.store import Listing, Row

MAX_PAGE = 1000


def to_token(after: str) -> str:
    return urlsafe_b64encode(after.encode()).decode().rstrip("=")


def from_token(token: str) -> str:
    try:
        return b64decode(token + "=" * (-len(token) % 4), b"-_", validate=True).decode()
    except ValueError:
        raise invalid_argument("continuation-token", token, "The continuation token provided is incorrect") from None


class _Page:
    """What the three listings ask and answer alike."""

    def __init__(self, call: Call, limit_name: str) -> None:
        query = call.request.query
        self._bucket = call.bucket
        self.prefix, self.delimiter = query.get("prefix", ""), query.get("delimiter", "")
        self.limit = min(call.request.count(limit_name, MAX_PAGE), MAX_PAGE)
        self._encoding = query.get("encoding-type", "").lower() or None
        if self._encoding not in (None, "url"):
            raise invalid_argument("encoding-type", self._encoding, "Invalid Encoding Method specified in Request")
        for name in ("prefix", "marker", "start-after", "key-marker", "continuation-token"):
            if len(query.get(name, "").encode()) > 2 * MAX_KEY_BYTES:
                raise S3Error(Code.InvalidArgument, "The argument is longer than any key.", ArgumentName=name)
        self._encode: Callable[[str], str] = percent_encode if self._encoding else xml.escape_key

    def keys(self, **keys: str | None) -> str:
        return "".join(xml.tag(name, self._encode(key)) for name, key in keys.items() if key is not None)

    def row_keys(self, rows: Sequence[Row]) -> list[str]:
        keys = [row.key for row in rows]
        needs_work = needs_percent_encoding if self._encoding else xml.needs_escaping
        return list(map(self._encode, keys)) if needs_work("".join(keys)) else keys

    def owners(self, rows: Sequence[Row]) -> dict[str, str]:
        return {name: xml.account("Owner", owner_of(self._bucket, name)) for name in {row.owner for row in rows}}

    def objects(self, rows: Sequence[Row], with_owners: bool) -> list[str]:
        owner = (self.owners(rows) if with_owners else {}).get
        return [
            f"<Contents><Key>{key}</Key><LastModified>{iso_date(row.modified)}</LastModified>"
            f"<ETag>&quot;{etag}&quot;</ETag><Size>{row.size}</Size>{owner(row.owner, '')}"
            f"<StorageClass>{name_of(row.storage_class) if row.storage_class else STANDARD}</StorageClass></Contents>"
            for row, key, etag in zip(rows, self.row_keys(rows), _etags(rows), strict=True)
        ]

    def reply(self, root: str, listing: Listing, head: str, entries: Sequence[str]) -> Reply:
        head += self.keys(Prefix=self.prefix, Delimiter=self.delimiter or None)
        head += xml.fields(EncodingType=self._encoding, IsTruncated=listing.truncated)
        folders = [
            f"<CommonPrefixes><Prefix>{self._encode(name)}</Prefix></CommonPrefixes>" for name in listing.folders
        ]
        return xml_reply(xml.document(root, head, *entries, *folders))


def _etags(rows: Sequence[Row]) -> list[str]:
    etags = [row.etag for row in rows]
    return list(map(xml.escape, etags)) if xml.needs_escaping("".join(etags)) else etags


def _next_key(listing: Listing) -> str | None:
    if not listing.truncated:
        return None
    return listing.last.key if isinstance(listing.last, Row) else listing.last


def _last_row(listing: Listing) -> Row | None:
    return listing.last if listing.truncated and isinstance(listing.last, Row) else None


async def list_objects(call: Call) -> Reply:
    page, marker = _Page(call, "max-keys"), call.request.query.get("marker", "")
    listing = await call.store.lister.objects(call.bucket, page.prefix, page.delimiter, marker, page.limit)
    head = xml.fields(Name=call.bucket.name, MaxKeys=page.limit)
    head += page.keys(Marker=marker, NextMarker=_next_key(listing) if page.delimiter else None)
    return page.reply("ListBucketResult", listing, head, page.objects(listing.rows, with_owners=True))


async def list_objects_v2(call: Call) -> Reply:
    page, query = _Page(call, "max-keys"), call.request.query
    if query["list-type"] != "2":
        raise invalid_argument("list-type", query["list-type"], "Invalid List Type specified in Request")
    token, start_after = query.get("continuation-token"), query.get("start-after")
    after = from_token(token) if token else start_after or ""
    listing = await call.store.lister.objects(call.bucket, page.prefix, page.delimiter, after, page.limit)
    next_key = _next_key(listing)
    head = page.keys(StartAfter=start_after) + xml.fields(
        Name=call.bucket.name,
        MaxKeys=page.limit,
        KeyCount=len(listing.rows) + len(listing.folders),
        ContinuationToken=token,
        NextContinuationToken=next_key and to_token(next_key),
    )
    entries = page.objects(listing.rows, with_owners=query.get("fetch-owner", "").lower() == "true")
    return page.reply("ListBucketResult", listing, head, entries)


async def list_versions(call: Call) -> Reply:
    page, query = _Page(call, "max-keys"), call.request.query
    after, after_version = query.get("key-marker", ""), query.get("version-id-marker", "")
    if after_version and not after:
        message = "A version-id marker cannot be specified without a key marker."
        raise invalid_argument("version-id-marker", after_version, message)
    listing = await call.store.lister.versions(
        call.bucket, page.prefix, page.delimiter, after, after_version or None, page.limit
    )
    rows, last = listing.rows, _last_row(listing)
    head = page.keys(KeyMarker=after, NextKeyMarker=_next_key(listing)) + xml.fields(
        Name=call.bucket.name,
        MaxKeys=page.limit,
        VersionIdMarker=after_version,
        NextVersionIdMarker=last and last.version_id,
    )
    owners = page.owners(rows)
    entries = []
    for row, key, etag in zip(rows, page.row_keys(rows), _etags(rows), strict=True):
        common = (
            f"<Key>{key}</Key><VersionId>{row.version_id}</VersionId>"
            f"<IsLatest>{'true' if row.id in listing.latest else 'false'}</IsLatest>"
            f"<LastModified>{iso_date(row.modified)}</LastModified>{owners[row.owner]}"
        )
        entries.append(
            f"<DeleteMarker>{common}</DeleteMarker>"
            if row.is_marker
            else f"<Version>{common}<ETag>&quot;{etag}&quot;</ETag><Size>{row.size}</Size>"
            f"<StorageClass>{name_of(row.storage_class)}</StorageClass></Version>"
        )
    return page.reply("ListVersionsResult", listing, head, entries)


async def list_uploads(call: Call) -> Reply:
    page, query = _Page(call, "max-uploads"), call.request.query
    after = query.get("key-marker", "")
    after_upload = query.get("upload-id-marker", "") if after else ""
    listing = await call.store.lister.uploads(
        call.bucket, page.prefix, page.delimiter, after, after_upload or None, page.limit
    )
    rows, last = listing.rows, _last_row(listing)
    head = page.keys(KeyMarker=after, NextKeyMarker=_next_key(listing)) + xml.fields(
        Bucket=call.bucket.name,
        MaxUploads=page.limit,
        UploadIdMarker=after_upload,
        NextUploadIdMarker=last and last.ref,
    )
    owners = page.owners(rows)
    entries = [
        f"<Upload><Key>{key}</Key><UploadId>{xml.escape(row.ref)}</UploadId>{xml.account('Initiator', row.owner)}"
        f"{owners[row.owner]}<StorageClass>{name_of(row.storage_class)}</StorageClass>"
        f"<Initiated>{iso_date(row.modified)}</Initiated></Upload>"
        for row, key in zip(rows, page.row_keys(rows), strict=True)
    ]
    return page.reply("ListMultipartUploadsResult", listing, head, entries)
