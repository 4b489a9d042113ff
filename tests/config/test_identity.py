import pytest

from s3gw.api.users import account_id
from s3gw.config import Sources
from s3gw.config.options import iam_options
from s3gw.files import InputError
from s3gw.iam.options import Issuer

ISSUER = '[[issuers]]\nurl = "https://id.example/realm"\n'
USER = '[[users]]\nname = "{0}"\naccess_key = "{0}"\nsecret_key = "secret"\n'


def load(tmp_path, text):
    (path := tmp_path / "s3gw.toml").write_text(text)
    return Sources(path).load()


def test_an_issuer_is_read(tmp_path):
    config = load(tmp_path, ISSUER + 'audiences = "a, b"\nca_file = "ca.pem"')
    assert iam_options(config).issuers == [Issuer("https://id.example/realm", ("a", "b"), None, tmp_path / "ca.pem")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[issuers]\nurl = "https://id.example"', "in double brackets"),
        ('[[issuers]]\nurl = "id.example"', "expected a URL"),
        (ISSUER + ISSUER.replace("realm", "realm/"), "two issuers"),
        ('[neofs_s3_gw]\nwallet = "gate.json"', "needs network.nodes"),
        ('[neofs_s3_gw]\npassword = "secret"', "wallet is missing"),
        ('[neofs_s3_gw]\nwallet = "gate.json"\nowners = ["alice"]', "address"),
        (USER.format("alice") + USER.format(account_id("alice")), "the same account ID"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, text)
