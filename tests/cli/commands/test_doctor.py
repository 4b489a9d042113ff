import re
import socket
import time
from decimal import Decimal

import pytest

from s3gw.cli.checks.findings import Grade
from s3gw.cli.checks.network import check_balance
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.wallet import to_wif
from tests.support.gateway import Gateway, Node, make_certificate


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    with Node(tmp_path_factory.mktemp("node")) as node:
        yield node


def subjects(output, grade):
    return re.findall(rf"^{grade} +(\w+)", output, re.MULTILINE)


def test_before_the_first_start_nothing_is_wrong_and_nothing_is_made(s3gw, tmp_path):
    assert subjects(s3gw("doctor"), "ok") == ["config", "users", "wallet", "data"]
    assert list(tmp_path.iterdir()) == []


def test_a_running_gateway_is_examined(tmp_path):
    with Gateway(tmp_path) as gateway:
        gateway.client().create_bucket(Bucket="bucket")
        result = gateway.command("doctor")
    assert result.returncode == 0
    assert re.search(r"ok +buckets +1 found", result.stdout)


@pytest.mark.parametrize("dialect", ["neofs", "frostfs"])
def test_a_sound_network(s3gw, tmp_path, dialect):
    with Node(tmp_path, "--dialect", dialect) as node:
        output = s3gw("doctor", "--node", node.address)
    assert subjects(output, "ok")[3:] == ["node", "dialect", "clock", "balance", "placement", "buckets"]
    assert re.search(rf"dialect +{dialect}", output)


def test_every_failure_is_found_in_one_run_and_says_how_to_mend_it(s3gw, tmp_path, node):
    key, certificate = PrivateKey.generate(), make_certificate(tmp_path, days=-1)
    (tmp_path / "key.wif").write_text(to_wif(key))
    (tmp_path / "s3gw.toml").write_text(
        f'tls = {{certificate = "{certificate.chain}", key = "{certificate.key}"}}\n'
        f'wallet.file = "key.wif"\nplacements.wide = "REP 3"\nmounts.gone.container = "{"2" * 44}"'
    )
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        dead = f"127.0.0.1:{closed.getsockname()[1]}"
        output = s3gw("doctor", "-c", "s3gw.toml", "--node", dead, "--node", node.address, code=1)
    assert subjects(output, "FAIL") == ["tls", "node", "placement", "buckets"]
    assert output.count("To mend: ") == 4


@pytest.mark.parametrize(
    ("environment", "subject"),
    [
        ({"S3GW_WORKERS": "0"}, "config"),
        ({"S3GW_WALLET_FILE": "absent.json"}, "wallet"),
        ({"S3GW_NETWORK_DIALECT": "frostfs"}, "dialect"),
        ({"S3GW_NETWORK_CA_FILE": "absent.pem"}, "storage"),
    ],
)
def test_one_mistake_is_one_failure(s3gw, node, environment, subject):
    assert subjects(s3gw("doctor", "--node", node.address, code=1, **environment), "FAIL") == [subject]


def test_an_expired_token(s3gw, tmp_path, node):
    key = PrivateKey.generate()
    (tmp_path / "key.wif").write_text(to_wif(key))
    (tmp_path / "token").write_bytes(tokens.dump(tokens.issue(PrivateKey.generate(), [key.owner], -60)))
    output = s3gw("doctor", "--node", node.address, "--wallet", "key.wif", "--session-token", "token", code=1)
    assert subjects(output, "FAIL") == ["token"]


@pytest.mark.parametrize("network", ["ours", "neofs"])
@pytest.mark.parametrize(("skew", "verdict"), [(0, "ok .* within"), (-600, "FAIL .* behind"), (600, "FAIL .* ahead")])
def test_the_clock_is_held_against_the_networks(request, monkeypatch, s3gw, node, network, skew, verdict):
    address = node.address if network == "ours" else request.getfixturevalue("neofs_network").endpoints[0]
    true_time = time.time
    monkeypatch.setattr(time, "time", lambda: true_time() + skew)
    output = s3gw("doctor", "--node", address, code=1 if skew else 0)
    assert re.match(verdict, next(line for line in output.splitlines() if " clock " in line))


@pytest.mark.parametrize(
    ("balance", "fee", "grade"),
    [("0", "0", Grade.OK), ("0.09", "0.1", Grade.FAILURE), ("0.69", "0.1", Grade.WARNING), ("0.7", "0.1", Grade.OK)],
)
def test_the_balance_is_held_against_the_fee(balance, fee, grade):
    assert check_balance("owner", Decimal(balance), Decimal(fee)).grade is grade
