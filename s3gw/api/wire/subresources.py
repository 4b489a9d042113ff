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

FOREIGN_SUBRESOURCES = frozenset({"append", "comp", "events", "lambdaArn", "part", "replication-metrics", "restype"})
"""Those of other servers that come with a value. One with none is known by that."""

PARAMETERS = frozenset(
    {
        "bucket-region",
        "continuation-token",
        "delimiter",
        "encoding-type",
        "fetch-owner",
        "id",
        "key-marker",
        "list-type",
        "marker",
        "max-buckets",
        "max-keys",
        "max-parts",
        "max-uploads",
        "part-number-marker",
        "partNumber",
        "prefix",
        "start-after",
        "tagKeys",
        "upload-id-marker",
        "version-id-marker",
        "versionId",
        "x-id",
    }
)
"""The arguments of operations. Clients also send them empty."""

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
