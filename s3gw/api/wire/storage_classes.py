"""Storage classes. Those that AWS reads at once are kept as labels; the store's label for the standard one is empty."""

from s3gw.api.errors import Code, S3Error

STANDARD = "STANDARD"
LABELS = ("GLACIER_IR", "INTELLIGENT_TIERING", "ONEZONE_IA", "REDUCED_REDUNDANCY", "STANDARD_IA")
_ARCHIVES = ("DEEP_ARCHIVE", "GLACIER")


def parse(name: str) -> str:
    if name in LABELS:
        return name
    if name in ("", STANDARD):
        return ""
    reason = "an archive class, and this gateway has no archive to restore from" if name in _ARCHIVES else "unknown"
    message = f"The storage class is {reason}. Use one of {', '.join((STANDARD, *LABELS))}."
    raise S3Error(Code.InvalidStorageClass, message, StorageClassRequested=name)


def name_of(label: str) -> str:
    """Any tool may have stored the label, so it is never repeated unless it is known."""
    return label if label in LABELS else STANDARD
