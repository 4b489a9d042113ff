"""PutBucketWebsite, GetBucketWebsite and DeleteBucketWebsite."""

import pytest

from tests.support.api import refused

pytestmark = pytest.mark.backends("embedded")

INDEX = {"IndexDocument": {"Suffix": "index.html"}}
EVERY_ELEMENT = INDEX | {
    "ErrorDocument": {"Key": "errors/<4 & 4>.html"},
    "RoutingRules": [
        {
            "Condition": {"HttpErrorCodeReturnedEquals": "404", "KeyPrefixEquals": "docs/"},
            "Redirect": {
                "HostName": "example.test:8443",
                "HttpRedirectCode": "307",
                "Protocol": "https",
                "ReplaceKeyPrefixWith": "",
            },
        },
        {"Redirect": {"ReplaceKeyWith": "é.html"}},
    ],
}


async def stored(s3, bucket):
    reply = await s3.get_bucket_website(Bucket=bucket)
    del reply["ResponseMetadata"]
    return reply


async def test_each_element_is_returned_as_it_was_put(s3, bucket):
    everything = [{"RedirectAllRequestsTo": {"HostName": "example.test"} | more} for more in ({}, {"Protocol": "http"})]
    for website in (INDEX, EVERY_ELEMENT, *everything):
        await s3.put_bucket_website(Bucket=bucket, WebsiteConfiguration=website)
        assert await stored(s3, bucket) == website
    for _ in range(2):
        assert (await s3.delete_bucket_website(Bucket=bucket))["ResponseMetadata"]["HTTPStatusCode"] == 204
        with refused("NoSuchWebsiteConfiguration", 404):
            await stored(s3, bucket)


async def test_a_bad_configuration_is_refused_with_its_cause_and_leaves_the_old_one(gateway, s3, bucket):
    def xml(name, *inside):
        return f"<{name}>{''.join(inside)}</{name}>"

    def fields(name, **values):
        return xml(name, *(xml(*pair) for pair in values.items()))

    def rules(*inside, count=1):
        return index + xml("RoutingRules", xml("RoutingRule", *inside) * count)

    index, away = fields("IndexDocument", Suffix="i"), fields("Redirect", HostName="example.test")
    cases = [
        ("", "InvalidArgument", "IndexDocument Suffix must be provided"),
        (fields("ErrorDocument", Key="e"), "InvalidArgument", "IndexDocument Suffix must be provided"),
        (fields("IndexDocument", Suffix=""), "InvalidArgument", "not well formed"),
        (fields("IndexDocument", Suffix="a/b"), "InvalidArgument", "not well formed"),
        (fields("IndexDocument"), "MalformedXML", "Suffix"),
        (index * 2, "MalformedXML", "IndexDocument"),
        (index + "<Novelty/>", "MalformedXML", "Novelty"),
        (index + fields("ErrorDocument", Key=""), "InvalidArgument", "ErrorDocument Key"),
        (index + fields("RedirectAllRequestsTo", HostName="a"), "InvalidArgument", "in conjunction"),
        (fields("RedirectAllRequestsTo", Protocol="http"), "MalformedXML", "HostName"),
        (fields("RedirectAllRequestsTo", HostName="a", Protocol="ftp"), "InvalidRequest", "http or https"),
        *(
            (fields("RedirectAllRequestsTo", HostName=host), "InvalidRequest", "HostName")
            for host in ("", "https://example.test", "a b", "a@b", "a&#xd;&#xa;X: y")
        ),
        (rules(count=0), "MalformedXML", "RoutingRule"),
        (rules(away, count=51), "InvalidRequest", "limited to 50"),
        (rules(fields("Condition", KeyPrefixEquals="a")), "MalformedXML", "Redirect"),
        (rules(fields("Condition"), away), "InvalidRequest", "Condition cannot be empty"),
        (rules(fields("Condition", HttpErrorCodeReturnedEquals="302"), away), "InvalidRequest", "4XX or 5XX"),
        (rules(fields("Redirect")), "InvalidRequest", "Redirect cannot be empty"),
        (rules(fields("Redirect", Novelty="1")), "MalformedXML", "Novelty"),
        *((rules(fields("Redirect", HttpRedirectCode=code)), "InvalidRequest", "3XX") for code in ("200", "300", "x")),
        (rules(fields("Redirect", ReplaceKeyWith="a", ReplaceKeyPrefixWith="b")), "InvalidRequest", "not both"),
    ]
    await s3.put_bucket_website(Bucket=bucket, WebsiteConfiguration=EVERY_ELEMENT)
    for inside, code, cause in cases:
        response = await gateway.request("PUT", f"/{bucket}?website", xml("WebsiteConfiguration", inside).encode())
        assert response.error == (400, code), inside
        assert cause in response.texts("Message")[0], inside
    assert await stored(s3, bucket) == EVERY_ELEMENT


async def test_an_objects_redirect_must_be_a_path_or_a_web_address(s3, bucket):
    with refused("InvalidRedirectLocation", 400):
        await s3.put_object(Bucket=bucket, Key="k", WebsiteRedirectLocation="javascript:alert(1)")
