"""The commands that need no running gateway."""

import re
import socket
import stat
import tomllib

import pytest

from s3gw import __version__
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.n3 import verify_n3
from s3gw.neofs.identity.wallet import read_wallet, to_wif
from s3gw.neofs.ids import to_text

KEY = PrivateKey(bytes(range(1, 33)))
ADDRESS = to_text(KEY.owner)


def test_version_and_help(s3gw):
    assert s3gw("--version") == f"s3gw {__version__}\n"
    listed = re.findall(r"^  (\w+) +[A-Z].*\.$", s3gw("--help").partition("Commands:")[2], re.MULTILINE)
    maintenance = {"doctor", "inspect", "verify", "gc", "usage", "recover"}
    assert set(listed) == {"serve", "client", "user", "wallet", "node", *maintenance}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sevre", "No such command"),
        ("serve --workers many", "--workers: workers: expected a whole number"),
        ("serve --config absent.toml", "cannot read absent.toml"),
        ("serve --listen 127.0.0.1:0 --wallet absent.json", "absent.json: No such file"),
        ("serve --listen 127.0.0.1:0 --wallet=", "--wallet: wallet.file: it is empty"),
        ("serve --listen 127.0.0.1:0 --data file/data", "cannot make the data folder"),
        ("serve --listen 127.0.0.1:0 --tls-cert file --tls-key file", "holds no certificate"),
        ("serve --listen 127.0.0.1:0 --session-token file", "not a version 2 session token"),
        ("node --listen 8080 --data data", "--listen: listen: expected HOST:PORT"),
        ("gc", "there is no data folder"),
        ("gc --data .", "there is no"),
        ("inspect http://bucket/key", "not of the form s3://bucket/key"),
        ("client", "the config has no users"),
        ("user new a/b", "name: expected up to 64"),
        ("wallet new file", "exists already"),
        ("wallet new other.json", "needs a password"),
        ("wallet new absent/other.json --no-password", "cannot write absent/other.json"),
        ("wallet show file", "neither a NEP-6 wallet"),
        ("node --listen 127.0.0.1:0 --data data --quota much", "--quota: expected a size"),
        ("node --listen 127.0.0.1:0 --data data --quota 1G --dialect frostfs", "FrostFS has no quotas"),
        ("wallet delegate file --to nobody --out token", "is not an account address"),
        (f"wallet delegate file --to {ADDRESS} --out token --lifetime 0", "--lifetime"),
        (f"wallet delegate file --to {ADDRESS} --out token --secp256k1", "go together"),
    ],
)
def test_a_mistake_gets_a_message_and_exit_code_2(s3gw, tmp_path, arguments, message):
    (tmp_path / "file").write_text("text")
    assert message in s3gw(*arguments.split(), code=2)
    assert (tmp_path / "file").read_text() == "text"


def test_a_node_reports_a_taken_port(s3gw):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert "another program listens there" in s3gw("node", "--listen", address, "--data", "data", code=1)


def test_a_new_wallet_is_private_and_opens_only_with_its_password(s3gw, tmp_path):
    (tmp_path / "password").write_bytes("pâté\r\n".encode("utf-16"))
    address = re.search(r"N\w{33}", s3gw("wallet", "new", "wallet.json", "--password-file", "password"))[0]
    assert stat.S_IMODE((tmp_path / "wallet.json").stat().st_mode) == 0o600
    key = read_wallet(tmp_path / "wallet.json")[0].unlock("pâté")
    assert to_text(key.owner) == address

    shown = s3gw("wallet", "show", "wallet.json")
    assert address in shown
    assert key.public_key.hex() in shown
    assert "the password is wrong" in s3gw("wallet", "show", "wallet.json", code=2, S3GW_WALLET_PASSWORD="pate")
    assert "S3GW_WALLET_PASSWORD" in s3gw("serve", "--listen", "127.0.0.1:0", "--wallet", "wallet.json", code=2)


def test_delegating_writes_a_token_for_the_gateway_alone(s3gw, tmp_path):
    (tmp_path / "owner.wif").write_text(to_wif(KEY))
    gateway = PrivateKey.generate().owner
    s3gw("wallet", "delegate", "owner.wif", "--to", to_text(gateway), "--out", "token", "--lifetime", "2 days")
    body = tokens.load((tmp_path / "token").read_bytes()).body
    assert (body.issuer.value, [subject.owner_id.value for subject in body.subjects]) == (KEY.owner, [gateway])
    assert body.lifetime.exp - body.lifetime.iat == pytest.approx(2 * 86400, abs=300)
    assert "was not issued for" in s3gw("serve", "--listen", "127.0.0.1:0", "--session-token", "token", code=2)


def test_delegating_from_a_secp256k1_key(s3gw, tmp_path):
    pytest.importorskip("coincurve")
    (tmp_path / "owner.hex").write_text("0x" + "11" * 32)
    s3gw("wallet", "delegate", "owner.hex", "--secp256k1", "--magic", 7, "--to", ADDRESS, "--out", "token")
    token = tokens.load((tmp_path / "token").read_bytes())
    assert verify_n3(token.signature, token.body.SerializeToString(), magic=7)


def test_two_users_cannot_have_one_account(s3gw, tmp_path):
    (tmp_path / "key.wif").write_text(to_wif(KEY))
    (tmp_path / "s3gw.toml").write_text(s3gw("user", "new", "alice") + 'wallet.file = "key.wif"')
    output = s3gw("serve", "-c", "s3gw.toml", "--listen", "127.0.0.1:0", "--wallet", "key.wif", code=2)
    assert "user alice has the same NeoFS account as the gateway" in output


def test_a_new_users_entry_is_config_and_becomes_client_settings(s3gw, tmp_path):
    text = 'listen = "0.0.0.0:9443"' + s3gw("user", "new", "alice", "--admin") + s3gw("user", "new", "bob")
    (tmp_path / "s3gw.toml").write_text(text)
    alice, bob = tomllib.loads(text)["users"]
    assert len({alice["access_key"], bob["access_key"], alice["secret_key"], bob["secret_key"]}) == 4

    settings = s3gw("client", S3GW_CONFIG="s3gw.toml")
    assert settings.count("http://127.0.0.1:9443") == settings.count(alice["secret_key"]) == 3
    assert bob["secret_key"] in s3gw("client", "rclone", "-c", "s3gw.toml", "--user", "bob")
    assert "there is no user eve" in s3gw("client", "-c", "s3gw.toml", "--user", "eve", code=2)
