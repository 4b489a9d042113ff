"""Lifecycle rules, and what they make due. Pure: the sweeper carries it out."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field

from s3gw.store.buckets.settings import LIFECYCLE, Settings
from s3gw.store.model import Json, StoredObject
from s3gw.store.options import DAY
from s3gw.store.rows import Row


@dataclass(frozen=True, slots=True)
class Rule:
    id: str
    enabled: bool = True

    prefix: str = ""
    tags: Mapping[str, str] = field(default_factory=dict)
    larger_than: int | None = None
    smaller_than: int | None = None

    expire_days: int | None = None
    expire_date: float | None = None
    """Unix seconds."""
    expired_markers: bool = False
    noncurrent_days: int | None = None
    keep_noncurrent: int = 0
    abort_days: int | None = None

    def selects(self, row: Row, tags: Mapping[str, str]) -> bool:
        return (
            row.key.startswith(self.prefix)
            and self.tags.items() <= tags.items()
            and (self.larger_than is None or row.size > self.larger_than)
            and (self.smaller_than is None or row.size < self.smaller_than)
        )


def to_setting(rules: Sequence[Rule], document: Json) -> Json:
    """`document` is kept beside the rules for the caller, under "document"."""
    return {"rules": [asdict(rule) for rule in rules], "document": document}


def _enabled_rules(setting: Json) -> list[Rule]:
    return [Rule(**rule) for rule in setting["rules"] if rule["enabled"]]


def rules_of(settings: Settings) -> Sequence[Rule]:
    return settings.parsed(LIFECYCLE, _enabled_rules) or ()


def days_after(modified: int, days: int) -> float:
    """As on AWS, rounded up to midnight UTC."""
    return -(-modified // (DAY * 1000)) * DAY + days * DAY


def expiry(settings: Settings, stored: StoredObject) -> tuple[float, str] | None:
    """When a current version expires, and by which rule."""
    return current_expiry(rules_of(settings), stored.row, stored.details.tags)


def current_expiry(rules: Sequence[Rule], row: Row, tags: Mapping[str, str]) -> tuple[float, str] | None:
    dates = []
    for rule in rules:
        date = rule.expire_date if rule.expire_days is None else days_after(row.modified, rule.expire_days)
        if date is not None and rule.selects(row, tags):
            dates.append((date, rule.id))
    return min(dates, default=None)


def is_due(rules: Sequence[Rule], versions: Sequence[Row], index: int, tags: Mapping[str, str], now: float) -> bool:
    """Whether the rules remove `versions[index]`; the versions are one key's, newest first."""
    row = versions[index]
    if index > 0:
        replaced = versions[index - 1].modified
        return any(
            rule.noncurrent_days is not None
            and index > rule.keep_noncurrent
            and days_after(replaced, rule.noncurrent_days) <= now
            and rule.selects(row, tags)
            for rule in rules
        )
    if row.is_marker:
        if len(versions) > 1:
            return False
        if any(rule.expired_markers and rule.selects(row, tags) for rule in rules):
            return True
    due = current_expiry(rules, row, tags)
    return due is not None and due[0] <= now


def upload_expiry(rules: Sequence[Rule], upload: Row) -> tuple[float, str] | None:
    """When an open upload is aborted, and by which rule."""
    return min(
        (
            (days_after(upload.modified, rule.abort_days), rule.id)
            for rule in rules
            if rule.abort_days is not None and upload.key.startswith(rule.prefix)
        ),
        default=None,
    )
