"""One page of a bucket's objects, or of their versions, in one form."""

from typing import NamedTuple
from urllib.parse import quote, unquote

from s3gw.console.client import Client
from s3gw.console.documents import record


class Item(NamedTuple):
    key: str
    version: str = ""
    size: int = 0
    modified: str = ""
    is_latest: bool = True
    is_marker: bool = False

    @property
    def token(self) -> str:
        """For a form's field, in which a browser would change a key's line breaks."""
        return f"{quote(self.key)} {self.version}"

    @classmethod
    def from_token(cls, token: str) -> "Item":
        key, _, version = token.partition(" ")
        return cls(unquote(key), version)


class Listing(NamedTuple):
    folders: list[str]
    items: list[Item]
    following: str
    """Where the next page starts; empty on the last."""


async def list_page(
    api: Client, bucket: str, prefix: str, start: str, limit: int, *, versions: bool = False, delimiter: str = ""
) -> Listing:
    query = {"prefix": prefix, "delimiter": delimiter, "max-keys": str(limit), "encoding-type": "url"}
    if versions:
        after = Item.from_token(start)
        query |= {"key-marker": after.key, "version-id-marker": after.version}
        page = await api.read("ListObjectVersions", bucket, query=query)
        last = Item(unquote(page.findtext("NextKeyMarker", "")), page.findtext("NextVersionIdMarker", ""))
        following = last.token if last.key else ""
    else:
        page = await api.read("ListObjectsV2", bucket, query=query | {"list-type": "2", "continuation-token": start})
        following = page.findtext("NextContinuationToken", "")
    entries = ((record(entry), entry.tag) for entry in page if entry.tag in ("Contents", "Version", "DeleteMarker"))
    items = [
        Item(
            unquote(entry["Key"]),
            entry.get("VersionId", ""),
            int(entry.get("Size", 0)),
            entry["LastModified"],
            entry.get("IsLatest") != "false",
            kind == "DeleteMarker",
        )
        for entry, kind in entries
    ]
    return Listing([unquote(folder.text or "") for folder in page.iterfind("CommonPrefixes/Prefix")], items, following)


def folder_of(key: str) -> str:
    return key[: key.rfind("/") + 1]
