"""The statements that the common Terraform and CDK bucket modules write."""

import json
import ssl

import pytest

from s3gw.api.access.stored_policy import from_stored
from tests.support.api import open_gateway
from tests.support.gateway import make_certificate
from tests.support.iam import ALT, MAIN, allow, deny, document

pytestmark = pytest.mark.backends("embedded")


def denial(**condition):
    return deny("s3:*", Principal={"AWS": "*"}, Condition=condition)


async def put_policy(gateway, bucket, *statements):
    assert (await gateway.request("PUT", f"/{bucket}?policy", document(*statements).encode())).status == 204
    assert (await gateway.request("GET", f"/{bucket}?policy")).body.decode() == document(*statements)


async def test_the_tls_version_is_that_of_the_connection(backend, tmp_path, monkeypatch):
    async with open_gateway(backend, certificate=make_certificate(tmp_path)) as gateway:
        bucket, create = await gateway.new_bucket(), ssl.create_default_context

        async def status(version):
            def capped(**options):
                context = create(**options)
                context.maximum_version = version
                return context

            monkeypatch.setattr(ssl, "create_default_context", capped)
            return (await gateway.request("GET", f"/{bucket}")).status

        for least, expected in ((1.2, [200, 200]), ("1.3", [403, 200])):
            await put_policy(gateway, bucket, denial(NumericLessThan={"s3:TlsVersion": least}))
            assert [await status(each) for each in (ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3)] == expected


@pytest.mark.parametrize(
    ("condition", "status"),
    [
        ({"NumericLessThan": {"s3:TlsVersion": "1.2"}}, 200),
        ({"NumericLessThanIfExists": {"s3:TlsVersion": "1.2"}}, 403),
        ({"Bool": {"aws:SecureTransport": "false", "aws:PrincipalIsAWSService": "false"}}, 403),
        ({"Bool": {"aws:ViaAWSService": "true"}}, 200),
        ({"StringNotEquals": {"aws:PrincipalOrgID": "o-abc"}}, 403),
        ({"StringNotEquals": {"aws:ResourceAccount": MAIN}}, 200),
        ({"StringNotEquals": {"s3:ResourceAccount": ALT}}, 403),
        ({"StringNotEquals": {"aws:ResourceAccount": "${aws:PrincipalAccount}"}}, 200),
        ({"ForAllValues:StringEquals": {"aws:PrincipalAccount": "main"}}, 403),
        ({"ArnNotEquals": {"aws:PrincipalArn": f"arn:aws:iam::{MAIN}:root"}}, 200),
        ({"ArnLike": {"AWS:SourceArn": "arn:aws:cloudfront::*"}}, 200),
        ({"Null": {"aws:SourceAccount": "true", "s3:DataAccessPointAccount": "true"}}, 403),
        ({"BoolIfExists": {"aws:MultiFactorAuthPresent": "false"}}, 403),
        ({"StringNotEquals": {"aws:RequestedRegion": "us-east-1"}}, 200),
    ],
)
async def test_a_denial_holds_as_it_would_on_aws_for_a_root_over_plain_http(gateway, bucket, condition, status):
    await put_policy(gateway, bucket, denial(**condition))
    assert (await gateway.request("GET", f"/{bucket}")).status == status


async def test_a_grant_to_an_organisation_is_neither_public_nor_of_use_to_anyone(gateway, s3, bucket):
    in_organisation = {"StringEquals": {"aws:PrincipalOrgID": "o-abc"}}
    await put_policy(gateway, bucket, allow(["s3:List*", "s3:Replicate*"], Principal="*", Condition=in_organisation))
    assert (await s3.get_bucket_policy_status(Bucket=bucket))["PolicyStatus"] == {"IsPublic": False}
    assert (await gateway.request("GET", f"/{bucket}", user="alt")).status == 403


async def test_a_policy_is_stored_as_it_is_unless_the_first_release_could_not_read_it(gateway, bucket):
    async def stored(*statements):
        await put_policy(gateway, bucket, *statements)
        return (await gateway.store.buckets.open(bucket)).settings.get("policy")

    public = allow("s3:GetObject", Principal="*", Condition={"IpAddress": {"aws:SourceIp": "10.0.0.0/8"}})
    assert await stored(public) == document(public)
    stand_in = json.loads(await stored(public, denial(NumericLessThan={"s3:TlsVersion": 1.2})))
    assert stand_in["Statement"] == [public]
    edited = json.dumps(stand_in | {"Statement": [public | {"Effect": "Deny"}]})
    assert from_stored(edited) == edited
