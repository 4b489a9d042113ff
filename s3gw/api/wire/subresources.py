"""The query parameters that change what a request means."""

UNBUILT_SUBRESOURCES = frozenset(
    {
        "abac",
        "accelerate",
        "analytics",
        "annotation",
        "intelligent-tiering",
        "inventory",
        "logging",
        "metadataAnnotationTable",
        "metadataConfiguration",
        "metadataInventoryTable",
        "metadataJournalTable",
        "metadataTable",
        "metrics",
        "renameObject",
        "replication",
        "requestPayment",
        "restore",
        "select",
        "session",
        "torrent",
    }
)

SUBRESOURCES = UNBUILT_SUBRESOURCES | {
    "acl",
    "attributes",
    "cors",
    "delete",
    "encryption",
    "legal-hold",
    "lifecycle",
    "location",
    "notification",
    "object-lock",
    "ownershipControls",
    "policy",
    "policyStatus",
    "publicAccessBlock",
    "retention",
    "tagging",
    "uploadId",
    "uploads",
    "versioning",
    "versions",
    "website",
}

CONTENT_HEADERS = (
    "cache-control",
    "content-disposition",
    "content-encoding",
    "content-language",
    "content-type",
    "expires",
)

RESPONSE_OVERRIDES = {f"response-{name}": name for name in CONTENT_HEADERS}
"""The header of a GET's reply that each sets."""
