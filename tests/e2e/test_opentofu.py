"""OpenTofu with the AWS provider: apply, an empty second plan, a change, and destroy."""

import pytest

from tests.support.gateway import Gateway
from tests.support.opentofu import OpenTofu

CONFIGURATION = """
resource "aws_s3_bucket" "it" {
  bucket        = "managed"
  force_destroy = true
  tags          = TAGS
}
resource "aws_s3_bucket_versioning" "it" {
  bucket = aws_s3_bucket.it.id
  versioning_configuration {
    status     = "Enabled"
    mfa_delete = "Disabled"
  }
}
resource "aws_s3_bucket_server_side_encryption_configuration" "it" {
  bucket = aws_s3_bucket.it.id
  rule {
    bucket_key_enabled       = true
    blocked_encryption_types = ["NONE"]
    apply_server_side_encryption_by_default { sse_algorithm = "AES256" }
  }
}
resource "aws_s3_bucket_lifecycle_configuration" "it" {
  bucket                                 = aws_s3_bucket.it.id
  transition_default_minimum_object_size = "varies_by_storage_class"
  rule {
    id     = "logs"
    status = "Enabled"
    filter {
      and {
        prefix                   = "logs/"
        tags                     = { b = "2", a = "1" }
        object_size_greater_than = 10
      }
    }
    expiration { days = 30 }
    noncurrent_version_expiration { noncurrent_days = 7 }
  }
  rule {
    id     = "tidy"
    status = "Enabled"
    filter {}
    expiration { expired_object_delete_marker = true }
    abort_incomplete_multipart_upload { days_after_initiation = 1 }
  }
}
resource "aws_s3_bucket_cors_configuration" "it" {
  bucket = aws_s3_bucket.it.id
  cors_rule {
    allowed_methods = ["GET", "PUT"]
    allowed_origins = ["https://example.com"]
    max_age_seconds = 600
  }
}
resource "aws_s3_bucket_ownership_controls" "it" {
  bucket = aws_s3_bucket.it.id
  rule { object_ownership = "BucketOwnerEnforced" }
}
resource "aws_s3_bucket_public_access_block" "it" {
  bucket              = aws_s3_bucket.it.id
  block_public_acls   = true
  block_public_policy = true
}
resource "aws_s3_bucket_accelerate_configuration" "it" {
  bucket = aws_s3_bucket.it.id
  status = "Suspended"
}
resource "aws_s3_bucket_request_payment_configuration" "it" {
  bucket = aws_s3_bucket.it.id
  payer  = "BucketOwner"
}
resource "aws_s3_object" "it" {
  bucket              = aws_s3_bucket_server_side_encryption_configuration.it.id
  key                 = "a b+c"
  content             = "data"
  content_disposition = "attachment; filename=\\"a\\u202fb\\""
  storage_class       = "STANDARD_IA"
  bucket_key_enabled  = true
  website_redirect    = "/elsewhere"
  tags                = { kind = "a b" }
}
resource "aws_s3_object_copy" "it" {
  bucket = aws_s3_bucket.it.id
  key    = "copy"
  tags   = aws_s3_object.it.tags
  source = "${aws_s3_object.it.bucket}/${aws_s3_object.it.key}"
}
"""


@pytest.mark.timeout(900)  # The provider takes long to start, and watches a new lifecycle for a minute.
def test_a_bucket_converges_changes_and_goes(tmp_path):
    with Gateway(tmp_path) as gateway:
        tofu, s3 = OpenTofu(gateway, tmp_path, region="eu-west-1", knows_account=True), gateway.client()
        tofu.apply(CONFIGURATION.replace("TAGS", '{ kept = "1", one = "2", other = "3" }'))
        assert s3.get_object(Bucket="managed", Key="copy")["Body"].read() == b"data"
        tofu.apply(CONFIGURATION.replace("TAGS", '{ kept = "changed" }'))
        assert s3.get_bucket_tagging(Bucket="managed")["TagSet"] == [{"Key": "kept", "Value": "changed"}]
        tofu.destroy()
        assert s3.list_buckets()["Buckets"] == []
        for operation in ("ListTagsForResource", "TagResource", "UntagResource"):
            assert gateway.metric("s3gw_requests_total", operation=operation), operation
