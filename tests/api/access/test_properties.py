"""What holds of the decision for any policies."""

import json
from dataclasses import replace
from types import SimpleNamespace

from hypothesis import given, settings
from hypothesis import strategies as st

from s3gw.api.access.decision import Resource, Target, decide
from s3gw.api.access.facts import Facts
from s3gw.api.access.identity_policy import IdentityPolicies, parse_identity_policy
from s3gw.api.access.policy import Policy, TrustPolicy, Verdict
from s3gw.api.access.stored_policy import from_stored, to_stored
from s3gw.api.auth.identity import Identity
from s3gw.api.request import Request
from s3gw.api.users import Principal, Secret, User, Users
from s3gw.store.buckets.settings import Settings
from tests.support.api import USERS
from tests.support.faults import LONG
from tests.support.iam import ALT, MAIN, document

ACTIONS = ["GetObject", "PutObject", "ListBucket", "PutBucketPolicy", "AbortMultipartUpload"]
ARNS = [f"arn:aws:iam::{MAIN}:user/alt", f"arn:aws:iam::{ALT}:role/r", f"arn:aws:sts::{ALT}:assumed-role/r/s"]
CONDITIONS = [
    {"Bool": {"aws:SecureTransport": "true"}},
    {"NumericLessThan": {"s3:TlsVersion": 1.2}},
    {"NumericLessThan": {"s3:TlsVersion": "1.3"}},
    {"Bool": {"aws:PrincipalIsAWSService": "false", "aws:SecureTransport": "false"}},
    {"StringNotEquals": {"aws:PrincipalAccount": [ALT]}},
    {"StringNotEqualsIfExists": {"aws:PrincipalOrgID": "o-1"}},
    {"StringEquals": {"s3:ResourceAccount": "${aws:ResourceAccount}"}},
]
LATER_WORDS = ("TlsVersion", "IsAWSService", "OrgID", "aws:ResourceAccount", "Replicate", MAIN, ALT)

thorough = settings(max_examples=2000 if LONG else 100, deadline=None, derandomize=True, database=None)


def either(name, values, *, negatable=True):
    names = [name, name, f"Not{name}" if negatable else name]
    return st.builds(lambda key, value: {key: value}, st.sampled_from(names), values)


def some(*choices):
    return st.lists(st.sampled_from(choices), min_size=1, max_size=2)


@st.composite
def statements(draw, *, has_principal):
    effect = draw(st.sampled_from(["Allow", "Allow", "Deny"]))
    entry = {"Effect": effect}
    entry |= draw(either("Action", some("s3:*", "s3:*", "s3:Get*", "s3:PutObject", "s3:ReplicateObject")))
    entry |= draw(either("Resource", some("*", "*", "arn:aws:s3:::b", "arn:aws:s3:::b/in/*")))
    if has_principal:
        names = some("*", "alt", MAIN, ALT, *ARNS).map(lambda chosen: {"AWS": chosen})
        entry |= draw(either("Principal", names, negatable=effect == "Deny"))
    return entry | draw(st.sampled_from([{}] * 7 + [{"Condition": each} for each in CONDITIONS]))


def policies(**kind):
    return st.lists(statements(**kind), min_size=1, max_size=3).map(lambda each: document(*each))


rules = policies(has_principal=False).map(lambda text: IdentityPolicies([parse_identity_policy(text)]))
acls = st.sampled_from([None, [["user:alt", "FULL_CONTROL"]], [["group:AllUsers", "READ"]]])


@st.composite
def callers(draw):
    root, arns = draw(st.sampled_from([("main", []), ("alt", []), ("main", ARNS[:1]), ("alt", ARNS[1:])]))
    limits = draw(st.lists(rules, max_size=1))
    return root, Principal("", "", draw(rules) if arns else None, frozenset(arns), limits)


def verdicts(root, principal, policy, grants=None, owner="main"):
    """On a range of requests. The bucket is `owner`'s."""
    values = {"policy": policy, "acl": grants}
    bucket = SimpleNamespace(name="b", owner=owner, settings=Settings(values))
    identity = Identity(root, key=User(root, "", Secret(""), principal=principal))
    targets = [Target(bucket, key, of, grants) for key, of in (("", None), ("in/k", owner), ("out/k", "alt"))]
    trust = TrustPolicy(document({"Effect": "Allow", "Action": "sts:*", "Principal": {"AWS": [ALT, *ARNS[:2]]}}))
    asked = [(action, target) for action in ACTIONS for target in targets]
    asked += [("CreateBucket", None), ("sts:AssumeRole", Resource("arn:aws:iam::1:role/r", owner, trust))]
    found = []
    for tls in (None, "1.2", "1.3"):
        request = Request("GET", "", {}, {}, "b", "", False, None, bool(tls), tls)
        facts = Facts(request, identity, 0, owner, {}, None, {}, False)
        found += [decide(root, action, target, lambda _, facts=facts: facts, principal) for action, target in asked]
    return found


def allowed(*arguments):
    return {index for index, verdict in enumerate(verdicts(*arguments)) if verdict is Verdict.ALLOW}


@thorough
@given(callers(), rules, st.none() | policies(has_principal=True), acls, st.sampled_from(["main", "alt"]))
def test_a_session_policy_never_widens_anything(caller, limit, policy, grants, owner):
    root, principal = caller
    narrowed = allowed(root, replace(principal, limits=[*principal.limits, limit]), policy, grants, owner)
    assert narrowed <= allowed(root, principal, policy, grants, owner)
    if principal.rules is None:
        assert narrowed <= allowed(root, None, policy, grants, owner)


@thorough
@given(callers(), st.none() | policies(has_principal=True), acls, st.booleans())
def test_an_explicit_deny_always_wins(caller, policy, grants, is_in_session):
    root, principal = caller
    both = document(*({"Effect": effect, "Action": "*", "Resource": "*"} for effect in ("Allow", "Deny")))
    denial = IdentityPolicies([parse_identity_policy(both)])
    principal = replace(principal, **{"limits": [*principal.limits, denial]} if is_in_session else {"rules": denial})
    assert set(verdicts(root, principal, policy, grants)) == {Verdict.DENY}


@thorough
@given(policies(has_principal=True), st.sampled_from([None, "main", "alt"]))
def test_the_stand_in_of_a_policy_has_only_the_first_words_and_allows_no_more(text, root):
    stored = to_stored(text, Users(USERS.values()))
    assert from_stored(stored) == text
    plain = json.dumps({**json.loads(stored), "Id": ""})
    Policy(plain)
    assert not [word for word in LATER_WORDS if word in plain]
    assert allowed(root, None, plain) <= allowed(root, None, text)
    if "1.3" not in text and "${" not in text and "IsAWSService" not in text:
        assert allowed(root, None, plain) == allowed(root, None, text)
