import pytest

from s3gw.neofs.options import Endpoint
from s3gw.neofs.rpc.addresses import endpoints_of, first_allowed

PLAIN, TLS = Endpoint("listed.example", 8080, False), Endpoint("listed.example", 8082, True)


@pytest.mark.parametrize(
    ("announced", "found"),
    [
        ("/dns4/st1.example/tcp/8080", ("st1.example", 8080, False)),
        ("/dns4/st1.example/tcp/8082/tls", ("st1.example", 8082, True)),
        ("/ip6/2001:db8::1/tcp/8080", ("2001:db8::1", 8080, False)),
        ("grpcs://st1.example:8082", ("st1.example", 8082, True)),
        ("192.0.2.1:8080", ("192.0.2.1", 8080, False)),
        ("/ip4/192.0.2.1/udp/8080", None),
        ("/unix/run/node.sock", None),
        ("/ip4/192.0.2.1/tcp/99999", None),
        ("", None),
    ],
)
def test_the_spellings_of_an_address(announced, found):
    assert endpoints_of([announced], [PLAIN]) == ([found] if found else [])


def test_tls_is_preferred_and_never_left():
    announced = ["/dns4/st1.example/tcp/8080", "/dns4/st1.example/tcp/8082/tls"]
    assert [each.port for each in endpoints_of(announced, [PLAIN])] == [8082, 8080]
    assert [each.port for each in endpoints_of(announced, [PLAIN, TLS])] == [8082]


@pytest.mark.parametrize(
    ("address", "its_kind"),
    [
        *((each, "127.0.0.1") for each in ("127.0.0.1", "127.9.9.9", "::1", "::ffff:127.0.0.1", "0.0.0.0", "::")),
        *((each, "169.254.7.7") for each in ("169.254.1.1", "fe80::1%eth0", "::ffff:169.254.1.1")),
    ],
)
def test_a_local_address_is_followed_only_if_a_listed_node_has_one_of_its_kind(address, its_kind):
    other_kind = ({"127.0.0.1", "169.254.7.7"} - {its_kind}).pop()
    assert first_allowed([address], ["192.0.2.1", other_kind]) is None
    assert first_allowed([address, "192.0.2.9"], []) == "192.0.2.9"
    assert first_allowed([address], [its_kind]) == address
