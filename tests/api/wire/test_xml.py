import pytest

from s3gw.api.wire import lifecycle, xml
from tests.support.api import refused


def test_namespaces_comments_and_cdata_make_no_difference():
    data = b' <?xml version="1.0"?><s:R xmlns:s="urn:s"><!-- c --><s:A>a<!-- c -->&amp;<![CDATA[<]]></s:A></s:R>'
    assert xml.parse(data, "R").text("A") == "a&<"


def test_entities_are_refused(tmp_path):
    (tmp_path / "file").write_text("content")
    for entity in ('"text"', f'SYSTEM "{(tmp_path / "file").as_uri()}"'):
        with refused("MalformedXML"):
            xml.parse(f"<!DOCTYPE R [<!ENTITY e {entity}>]><R><A>&e;</A></R>".encode(), "R")


@pytest.mark.parametrize(
    "data",
    [b"<R>" * 9 + b"</R>" * 9, b"<R>" + b"<A/>" * xml.MAX_TAGS + b"</R>", "<R/>".encode("utf-16"), b"<R>\xff</R>"],
    ids=["deep", "wide", "utf-16", "not utf-8"],
)
def test_limits(data):
    with refused("MalformedXML"):
        xml.parse(data, "R")


@pytest.mark.parametrize("content", ["", "<A>1</A><A>2</A>", "<A>1<B/></A>", "<A>١</A>", "<A>1e3</A>"])
def test_a_value_is_there_once_and_is_plain(content):
    with refused("MalformedXML"):
        xml.parse(f"<R>{content}</R>".encode(), "R").integer("A")


DAYS = "<Expiration><Days>1</Days></Expiration>"
TAG = "<Tag><Key>a</Key><Value>1</Value></Tag>"


@pytest.mark.parametrize(
    ("rule", "code"),
    [
        (f"<Filter><Prefx>logs/</Prefx></Filter>{DAYS}", "MalformedXML"),
        (f"<Filter><Prefix>a</Prefix>{TAG}</Filter>{DAYS}", "MalformedXML"),
        (f"<Filter/><Prefix>a</Prefix>{DAYS}", "MalformedXML"),
        (f"<Filter>logs/</Filter>{DAYS}", "MalformedXML"),
        ("<Filter/>", "InvalidRequest"),
        ("<Expiration><Days>0</Days></Expiration>", "InvalidArgument"),
        ("<Expiration><Date>2030-01-01T12:00:00Z</Date></Expiration>", "InvalidArgument"),
        ("<Expiration><Days>1</Days><Date>2030-01-01T00:00:00Z</Date></Expiration>", "MalformedXML"),
        ("<Transition><Days>1</Days><StorageClass>GLACIER</StorageClass></Transition>", "InvalidStorageClass"),
    ],
)
def test_a_doubtful_lifecycle_rule_is_refused_since_it_would_delete(rule, code):
    with refused(code, 400):
        lifecycle.from_xml(
            f"<LifecycleConfiguration><Rule><Status>Enabled</Status>{rule}</Rule></LifecycleConfiguration>".encode()
        )
