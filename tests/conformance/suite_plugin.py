"""Loaded into the pytest that runs ceph/s3-tests: it picks the cases, keeps them apart and records their outcomes."""

import importlib
import json
import os
import uuid
from pathlib import Path

import pytest

# What AWS itself fails, what is Ceph's own, and what needs KMS, IAM, storage classes or days of waiting.
EXCLUDED_MARKS = {
    "appendobject",
    "bucket_logging",
    "cloud_restore",
    "cloud_transition",
    "fails_on_aws",
    "iam_account",
    "iam_user",
    "lifecycle_expiration",
    "lifecycle_transition",
    "s3select",
    "storage_class",
    "user_policy",
}
EXCLUDED_WORDS = ("kms", "logging", "tenant")

passed = {}


def is_selected(item):
    marks = {mark.name for mark in item.iter_markers()}
    if item.path.name == "test_iam.py":
        return "iam_account" in marks and "fails_on_aws" not in marks
    words = " ".join((item.name, *marks)).lower()
    return marks.isdisjoint(EXCLUDED_MARKS) and not any(word in words for word in EXCLUDED_WORDS)


def pytest_collection_modifyitems(items):
    items[:] = filter(is_selected, items)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol():
    """The suite empties its buckets around each case, and one locked object would fail all later ones.

    So nothing is cleaned up, and each case gets bucket names of its own.
    """
    suite = importlib.import_module("s3tests.functional")

    def new_prefix():
        suite.prefix = f"case-{uuid.uuid4().hex[:12]}-"

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(suite, "setup", new_prefix)
        for name in ("teardown", "nuke_prefixed_buckets"):
            patch.setattr(suite, name, lambda *_, **__: None)
        return (yield)


def pytest_runtest_logreport(report):
    case = report.nodeid.rpartition("::")[2]
    passed[case] = passed.get(case, True) and report.passed


def pytest_sessionfinish():
    Path(os.environ["S3GW_CONFORMANCE_RESULTS"]).write_text(json.dumps(passed))
