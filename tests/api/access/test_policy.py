import json
import time

import pytest

from s3gw.api.access.patterns import Pattern
from s3gw.api.access.policy import Policy, Verdict
from tests.support.api import refused

READ = {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::b/*"}


def policy(*changes, version="2012-10-17"):
    statements = [{name: value for name, value in (READ | each).items() if value is not None} for each in changes]
    return Policy(json.dumps({"Version": version, "Statement": statements}))


def verdict(policy, user="alt", action="GetObject", resource="b/k", facts=None):
    return policy.verdict(user, action, resource, lambda key: (facts or {}).get(key, []))


@pytest.mark.parametrize(
    ("change", "applies"),
    [
        ({"Principal": {"AWS": "alt"}}, True),
        ({"Principal": {"AWS": ["main", "arn:aws:iam::alt:root"]}}, True),
        ({"Principal": {"AWS": "arn:aws:iam:::user/alt"}}, True),
        ({"Principal": {"CanonicalUser": "main"}}, False),
        ({"Action": "S3:get*"}, True),
        ({"Action": "s3:GetObject?*"}, False),
        ({"Action": None, "NotAction": "s3:Put*"}, True),
        ({"Action": None, "NotAction": "s3:*"}, False),
        ({"Resource": "arn:aws:s3:::b"}, False),
        ({"Resource": "arn:aws:s3:::b/K"}, False),
        ({"Resource": "arn:aws:s3:::b/."}, False),
        ({"Resource": "arn:aws:s3:::b/?"}, True),
        ({"Resource": None, "NotResource": "arn:aws:s3:::b/private/*"}, True),
    ],
)
def test_what_a_statement_applies_to(change, applies):
    assert verdict(policy(change)) is (Verdict.ALLOW if applies else Verdict.SILENT)


def test_a_deny_wins_in_any_order():
    deny = {"Effect": "Deny", "Principal": None, "NotPrincipal": {"AWS": "main"}}
    for both in (policy({}, deny), policy(deny, {})):
        assert [verdict(both, user) for user in ("main", "alt", None)] == [Verdict.ALLOW, Verdict.DENY, Verdict.DENY]


@pytest.mark.parametrize(
    ("operator", "wanted", "holds_for", "fails_for"),
    [
        ("StringEquals", ["a", "b*"], [["a"], ["b*"]], [["A"], ["bb"], []]),
        ("StringNotEquals", ["a", "b"], [["c"], []], [["a"], ["b"]]),
        ("StringEqualsIgnoreCase", "Ab", [["aB"]], [["b"]]),
        ("StringLike", "a*c?", [["ac1"], ["a\nc/"]], [["ac"], []]),
        ("StringNotLike", "a*", [["b"], []], [["ab"]]),
        ("StringLikeIfExists", "a*", [["ab"], []], [["b"]]),
        ("NumericLessThanEquals", 10, [["9"], ["10"]], [["11"], ["ten"], []]),
        ("DateGreaterThan", "2020-01-01T00:00:00Z", [["2020-01-01T00:00:01.000Z"]], [["2019-12-31T00:00:00Z"]]),
        ("Bool", False, [["false"]], [["true"], []]),
        ("Null", "true", [[]], [[""], ["a"]]),
        ("IpAddress", ["10.0.0.0/8", "::1"], [["10.1.2.3"], ["::1"]], [["11.0.0.1"], ["::2"], ["x"], []]),
        ("NotIpAddress", "10.0.0.0/8", [["11.0.0.1"], []], [["10.1.2.3"]]),
        ("ForAllValues:StringEquals", ["a", "b"], [["a", "b"], []], [["a", "c"]]),
        ("ForAnyValue:StringEquals", ["a", "b"], [["a", "c"]], [["c"], []]),
        ("ForAnyValue:StringNotEquals", "a", [["a", "c"]], [["a"], []]),
    ],
)
def test_operators(operator, wanted, holds_for, fails_for):
    conditional = policy({"Condition": {operator: {"AWS:Referer": wanted}}})
    found = [verdict(conditional, facts={"aws:referer": values}) for values in holds_for + fails_for]
    assert found == [Verdict.ALLOW] * len(holds_for) + [Verdict.SILENT] * len(fails_for)


def test_variables_are_literal_and_need_the_newer_version():
    home = {"Resource": "arn:aws:s3:::b/${aws:username}/*"}
    assert verdict(policy(home), resource="b/alt/k", facts={"aws:username": ["alt"]}) is Verdict.ALLOW
    assert verdict(policy(home), resource="b/alt/k", facts={"aws:username": ["*"]}) is Verdict.SILENT
    assert verdict(policy(home), resource="b//k") is Verdict.SILENT
    assert verdict(policy(home, version="2008-10-17"), resource="b/${aws:username}/k") is Verdict.ALLOW


@pytest.mark.parametrize(
    ("condition", "is_public"),
    [
        ({}, True),
        ({"StringLike": {"aws:Referer": "https://example.com/*"}}, True),
        ({"IpAddress": {"aws:SourceIp": "192.0.2.0/24"}}, False),
        ({"IpAddress": {"aws:SourceIp": "0.0.0.0/1"}}, True),
        ({"NotIpAddress": {"aws:SourceIp": "192.0.2.0/24"}}, True),
        ({"StringEquals": {"aws:username": "alt"}}, False),
        ({"StringEqualsIfExists": {"aws:username": "alt"}}, True),
        ({"StringLike": {"aws:userid": "*"}}, True),
    ],
)
def test_what_is_public(condition, is_public):
    assert policy({"Condition": condition}).is_public is is_public


@pytest.mark.parametrize(
    "change",
    [
        {"Effect": "allow"},
        {"Novelty": 1},
        {"Principal": None},
        {"Principal": {"Service": "logging.s3.amazonaws.com"}},
        {"Principal": {"AWS": "arn:aws:iam::main:role/admin"}},
        {"Principal": {"AWS": "a*"}},
        {"Principal": None, "NotPrincipal": {"AWS": "main"}},
        {"NotAction": "s3:PutObject"},
        {"Action": "s3:GetObjet"},
        {"Action": []},
        {"Resource": "b/*"},
        {"Resource": "arn:aws:s3:::b/${aws:novelty}"},
        {"Condition": {"StringResembles": {"aws:Referer": "a"}}},
        {"Condition": {"StringEquals": {"aws:SourceVpc": "a"}}},
        {"Condition": {"IpAddress": {"aws:SourceIp": "10.0.0.0/33"}}},
        {"Condition": {"Bool": {"aws:SecureTransport": "no"}}},
        {"Condition": {"StringEquals": {"aws:Referer": []}}},
    ],
)
def test_what_is_not_understood_is_refused(change):
    with refused("MalformedPolicy", 400):
        policy(change)


def test_a_repeated_name_is_refused():
    with refused("MalformedPolicy"):
        Policy(json.dumps({"Statement": READ}).replace('"Effect"', '"Effect": "Deny", "Effect"'))


def test_many_stars_do_not_make_matching_slow():
    started = time.process_time()
    assert not Pattern("*a" * 200 + "*b").matches("a" * 1024)
    assert time.process_time() - started < 1
