"""The table of operations: how each is recognised, which action it needs on what, and its handler."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from enum import Enum, auto

from s3gw.api.access import decision
from s3gw.api.call import Call
from s3gw.api.errors import Code
from s3gw.api.handlers import (
    buckets,
    cors,
    encryption,
    lifecycle,
    listings,
    locking,
    notifications,
    permissions,
    tagging,
    website,
)
from s3gw.api.handlers.generic import Handler, OffSwitch, absent, empty_list, nothing_to_delete, unbuilt, unset
from s3gw.api.handlers.objects import copies, deletes, forms, multipart, reads, writes
from s3gw.store import LIFECYCLE


class On(Enum):
    """What the action is decided on."""

    ACCOUNT = auto()
    """There is no bucket, or none yet."""
    PATH = auto()
    """The bucket, or the key in it, whatever is stored there."""
    OBJECT = auto()
    UPLOAD = auto()
    UPLOAD_OR_ITS_OBJECT = auto()
    """A Complete may be a repeat, whose upload is gone. So the upload is not looked up."""
    EACH_KEY = auto()
    """The keys are in the body, so the handler asks for each."""
    NOTHING = auto()
    """Open to all, and not authenticated."""


@dataclass(frozen=True, slots=True)
class Operation:
    name: str
    route: str
    """The method; `/`, `/b` or `/b/k`; and then any subresource, and any header or parameter that tells it apart."""
    action: str
    handler: Handler
    on: On = On.PATH
    honours: tuple[str, ...] = ()
    """The conditional headers that it obeys. A write with any other is refused."""
    prepare: Callable[[Call], Awaitable[None]] | None = None
    """Reads the part of the body that the decision depends on."""


def _switch(noun: str, subresource: str, action: str, switch: OffSwitch) -> tuple[Operation, ...]:
    """The operations of a feature that can only be off."""
    return (
        Operation(f"GetBucket{noun}", f"GET /b?{subresource}", f"Get{action}", switch.get),
        Operation(f"PutBucket{noun}", f"PUT /b?{subresource}", f"Put{action}", switch.put),
    )


def _none_by_id(noun: str, subresource: str, list_root: str) -> tuple[Operation, ...]:
    """Those of a kind of configuration that a bucket may have several of on AWS, and has none of here."""
    name, target, read = f"{noun}Configuration", f"/b?{subresource}", empty_list(list_root)
    return (
        Operation(f"ListBucket{name}s", f"GET {target}", f"Get{name}", read),
        Operation(f"GetBucket{name}", f"GET {target} id", f"Get{name}", read),
        Operation(f"DeleteBucket{name}", f"DELETE {target}", f"Put{name}", nothing_to_delete),
    )


_ETAGS = ("if-match", "if-none-match")

# fmt: off
OPERATIONS = (
    Operation("ListBuckets", "GET /", "ListAllMyBuckets", buckets.list_buckets, On.ACCOUNT),
    Operation("CreateBucket", "PUT /b", "CreateBucket", buckets.create_bucket, On.ACCOUNT),
    Operation("HeadBucket", "HEAD /b", "ListBucket", buckets.head_bucket),
    Operation("DeleteBucket", "DELETE /b", "DeleteBucket", buckets.delete_bucket),
    Operation("GetBucketLocation", "GET /b?location", "GetBucketLocation", buckets.get_location),

    Operation("ListObjects", "GET /b", "ListBucket", listings.list_objects),
    Operation("ListObjectsV2", "GET /b list-type", "ListBucket", listings.list_objects_v2),
    Operation("ListObjectVersions", "GET /b?versions", "ListBucketVersions", listings.list_versions),
    Operation("ListMultipartUploads", "GET /b?uploads", "ListBucketMultipartUploads", listings.list_uploads),

    Operation("GetObject", "GET /b/k", "GetObject", reads.get_object, On.OBJECT),
    Operation("HeadObject", "HEAD /b/k", "GetObject", reads.get_object, On.OBJECT),
    Operation("GetObjectAttributes", "GET /b/k?attributes", "GetObject", reads.get_attributes, On.OBJECT),
    Operation("PutObject", "PUT /b/k", "PutObject", writes.put_object, honours=_ETAGS),
    Operation("PostObject", "POST /b", "PutObject", forms.post_object, prepare=forms.read_form),
    Operation("CopyObject", f"PUT /b/k {copies.COPY_SOURCE}", "PutObject", copies.copy_object, honours=_ETAGS),
    Operation("AppendObject", f"PUT /b/k {writes.WRITE_OFFSET}", "PutObject", writes.append_object,
              honours=(*_ETAGS, writes.WRITE_OFFSET)),
    Operation("PatchObject", "PATCH /b/k", "PutObject", writes.patch_object,
              honours=(*_ETAGS, "if-unmodified-since", "content-range")),
    Operation("DeleteObject", "DELETE /b/k", "DeleteObject", deletes.delete_object, honours=_ETAGS),
    Operation("DeleteObjects", "POST /b?delete", "DeleteObject", deletes.delete_objects, On.EACH_KEY),

    Operation("CreateMultipartUpload", "POST /b/k?uploads", "PutObject", multipart.create_upload),
    Operation("UploadPart", "PUT /b/k?uploadId", "PutObject", multipart.upload_part, On.UPLOAD),
    Operation("UploadPartCopy", f"PUT /b/k?uploadId {copies.COPY_SOURCE}", "PutObject", copies.copy_part, On.UPLOAD),
    Operation("ListParts", "GET /b/k?uploadId", "ListMultipartUploadParts", multipart.list_parts, On.UPLOAD),
    Operation("CompleteMultipartUpload", "POST /b/k?uploadId", "PutObject", multipart.complete_upload,
              On.UPLOAD_OR_ITS_OBJECT, honours=_ETAGS),
    Operation("AbortMultipartUpload", "DELETE /b/k?uploadId", "AbortMultipartUpload", multipart.abort_upload,
              On.UPLOAD),

    Operation("GetBucketVersioning", "GET /b?versioning", "GetBucketVersioning", buckets.get_versioning),
    Operation("PutBucketVersioning", "PUT /b?versioning", "PutBucketVersioning", buckets.put_versioning),

    Operation("GetBucketAcl", "GET /b?acl", "GetBucketAcl", permissions.get_bucket_acl),
    Operation("PutBucketAcl", "PUT /b?acl", "PutBucketAcl", permissions.put_bucket_acl),
    Operation("GetObjectAcl", "GET /b/k?acl", "GetObjectAcl", permissions.get_object_acl, On.OBJECT),
    Operation("PutObjectAcl", "PUT /b/k?acl", "PutObjectAcl", permissions.put_object_acl, On.OBJECT),
    Operation("GetBucketPolicy", "GET /b?policy", "GetBucketPolicy", permissions.get_policy),
    Operation("PutBucketPolicy", "PUT /b?policy", "PutBucketPolicy", permissions.put_policy),
    Operation("DeleteBucketPolicy", "DELETE /b?policy", "DeleteBucketPolicy", unset(decision.POLICY)),
    Operation("GetBucketPolicyStatus", "GET /b?policyStatus", "GetBucketPolicyStatus", permissions.get_policy_status),
    Operation("GetBucketOwnershipControls", "GET /b?ownershipControls", "GetBucketOwnershipControls",
              permissions.get_ownership),
    Operation("PutBucketOwnershipControls", "PUT /b?ownershipControls", "PutBucketOwnershipControls",
              permissions.put_ownership),
    Operation("DeleteBucketOwnershipControls", "DELETE /b?ownershipControls", "PutBucketOwnershipControls",
              unset(decision.OWNERSHIP)),
    Operation("GetPublicAccessBlock", "GET /b?publicAccessBlock", "GetBucketPublicAccessBlock",
              permissions.get_public_access_block),
    Operation("PutPublicAccessBlock", "PUT /b?publicAccessBlock", "PutBucketPublicAccessBlock",
              permissions.put_public_access_block),
    Operation("DeletePublicAccessBlock", "DELETE /b?publicAccessBlock", "PutBucketPublicAccessBlock",
              unset(decision.PUBLIC_ACCESS_BLOCK)),

    Operation("GetBucketTagging", "GET /b?tagging", "GetBucketTagging", tagging.get_bucket_tags),
    Operation("PutBucketTagging", "PUT /b?tagging", "PutBucketTagging", tagging.put_bucket_tags),
    Operation("DeleteBucketTagging", "DELETE /b?tagging", "PutBucketTagging", unset(tagging.TAGS)),
    Operation("GetObjectTagging", "GET /b/k?tagging", "GetObjectTagging", tagging.get_object_tags, On.OBJECT),
    Operation("PutObjectTagging", "PUT /b/k?tagging", "PutObjectTagging", tagging.put_object_tags, On.OBJECT,
              prepare=tagging.read_object_tags),
    Operation("DeleteObjectTagging", "DELETE /b/k?tagging", "DeleteObjectTagging", tagging.delete_object_tags,
              On.OBJECT),

    Operation("GetBucketCors", "GET /b?cors", "GetBucketCORS", cors.get_cors),
    Operation("PutBucketCors", "PUT /b?cors", "PutBucketCORS", cors.put_cors),
    Operation("DeleteBucketCors", "DELETE /b?cors", "PutBucketCORS", unset(cors.CORS)),

    Operation("GetBucketLifecycleConfiguration", "GET /b?lifecycle", "GetLifecycleConfiguration",
              lifecycle.get_lifecycle),
    Operation("PutBucketLifecycleConfiguration", "PUT /b?lifecycle", "PutLifecycleConfiguration",
              lifecycle.put_lifecycle),
    Operation("DeleteBucketLifecycle", "DELETE /b?lifecycle", "PutLifecycleConfiguration", unset(LIFECYCLE)),

    Operation("GetBucketEncryption", "GET /b?encryption", "GetEncryptionConfiguration", encryption.get_encryption),
    Operation("PutBucketEncryption", "PUT /b?encryption", "PutEncryptionConfiguration", encryption.put_encryption),
    Operation("DeleteBucketEncryption", "DELETE /b?encryption", "PutEncryptionConfiguration",
              unset(encryption.ENCRYPTION)),

    Operation("GetObjectLockConfiguration", "GET /b?object-lock", "GetBucketObjectLockConfiguration",
              locking.get_configuration),
    Operation("PutObjectLockConfiguration", "PUT /b?object-lock", "PutBucketObjectLockConfiguration",
              locking.put_configuration),
    Operation("GetObjectRetention", "GET /b/k?retention", "GetObjectRetention", locking.get_retention, On.OBJECT),
    Operation("PutObjectRetention", "PUT /b/k?retention", "PutObjectRetention", locking.put_retention, On.OBJECT,
              prepare=locking.read_retention),
    Operation("GetObjectLegalHold", "GET /b/k?legal-hold", "GetObjectLegalHold", locking.get_legal_hold, On.OBJECT),
    Operation("PutObjectLegalHold", "PUT /b/k?legal-hold", "PutObjectLegalHold", locking.put_legal_hold, On.OBJECT,
              prepare=locking.read_legal_hold),

    Operation("GetBucketWebsite", "GET /b?website", "GetBucketWebsite", website.get_website),
    Operation("PutBucketWebsite", "PUT /b?website", "PutBucketWebsite", website.put_website),
    Operation("DeleteBucketWebsite", "DELETE /b?website", "DeleteBucketWebsite", unset(website.WEBSITE)),

    Operation("GetBucketNotificationConfiguration", "GET /b?notification", "GetBucketNotification",
              notifications.get_notifications),
    Operation("PutBucketNotificationConfiguration", "PUT /b?notification", "PutBucketNotification",
              notifications.put_notifications),

    # Features that cannot be turned on. Tools ask about them, and turn them off, all the same.
    *_switch("Abac", "abac", "BucketAbac", OffSwitch("AbacStatus", "Status", "Disabled")),
    *_switch("AccelerateConfiguration", "accelerate", "AccelerateConfiguration",
             OffSwitch("AccelerateConfiguration", "Status", "Suspended", kind="accelerate")),
    *_switch("Logging", "logging", "BucketLogging", OffSwitch("BucketLoggingStatus", "LoggingEnabled")),
    *_switch("RequestPayment", "requestPayment", "BucketRequestPayment",
             OffSwitch("RequestPaymentConfiguration", "Payer", "BucketOwner")),
    Operation("GetBucketReplication", "GET /b?replication", "GetReplicationConfiguration",
              absent(Code.ReplicationConfigurationNotFoundError)),
    Operation("DeleteBucketReplication", "DELETE /b?replication", "PutReplicationConfiguration", nothing_to_delete),
    *_none_by_id("Analytics", "analytics", "ListBucketAnalyticsConfigurationResult"),
    *_none_by_id("IntelligentTiering", "intelligent-tiering", "ListBucketIntelligentTieringConfigurationsOutput"),
    *_none_by_id("Inventory", "inventory", "ListInventoryConfigurationsResult"),
    *_none_by_id("Metrics", "metrics", "ListMetricsConfigurationsResult"),
)
# fmt: on

CONTROL_OPERATIONS = (
    Operation("ListTagsForResource", "GET /tags", "ListTagsForResource", tagging.list_resource_tags),
    Operation("TagResource", "POST /tags", "TagResource", tagging.tag_resource, prepare=tagging.read_added_tags),
    Operation(
        "UntagResource", "DELETE /tags", "UntagResource", tagging.untag_resource, prepare=tagging.read_removed_tags
    ),
)
"""Those of S3 Control, for a bucket's ARN."""

UNBUILT_OPERATIONS = tuple(
    Operation(name, route, "", unbuilt(name), On.NOTHING)
    for name, route in {
        "CreateBucketMetadataConfiguration": "POST /b?metadataConfiguration",
        "CreateBucketMetadataTableConfiguration": "POST /b?metadataTable",
        "CreateSession": "GET /b?session",
        "DeleteBucketMetadataConfiguration": "DELETE /b?metadataConfiguration",
        "DeleteBucketMetadataTableConfiguration": "DELETE /b?metadataTable",
        "DeleteObjectAnnotation": "DELETE /b/k?annotation",
        "GetBucketMetadataConfiguration": "GET /b?metadataConfiguration",
        "GetBucketMetadataTableConfiguration": "GET /b?metadataTable",
        "GetObjectAnnotation": "GET /b/k?annotation annotationName",
        "GetObjectTorrent": "GET /b/k?torrent",
        "ListDirectoryBuckets": "GET /express",
        "ListObjectAnnotations": "GET /b/k?annotation",
        "PutBucketAnalyticsConfiguration": "PUT /b?analytics",
        "PutBucketIntelligentTieringConfiguration": "PUT /b?intelligent-tiering",
        "PutBucketInventoryConfiguration": "PUT /b?inventory",
        "PutBucketMetricsConfiguration": "PUT /b?metrics",
        "PutBucketReplication": "PUT /b?replication",
        "PutObjectAnnotation": "PUT /b/k?annotation",
        "RenameObject": "PUT /b/k?renameObject",
        "RestoreObject": "POST /b/k?restore",
        "SelectObjectContent": "POST /b/k?select",
        "UpdateBucketMetadataAnnotationTableConfiguration": "PUT /b?metadataAnnotationTable",
        "UpdateBucketMetadataInventoryTableConfiguration": "PUT /b?metadataInventoryTable",
        "UpdateBucketMetadataJournalTableConfiguration": "PUT /b?metadataJournalTable",
        "UpdateObjectEncryption": "PUT /b/k?encryption",
        "WriteGetObjectResponse": "POST /WriteGetObjectResponse",
    }.items()
)
"""Each answers 501 under its own name, to anyone."""

PREFLIGHT = Operation("Preflight", "OPTIONS /b", "", cors.preflight, On.NOTHING)
QUERY = Operation("Query", "POST /", "", Call.answer_query, On.NOTHING)
"""IAM and STS, which name their operation in the parameter Action, and check signatures and access themselves."""
