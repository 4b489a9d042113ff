import base64
import json
import subprocess
import unicodedata

import pytest

from s3gw.files import InputError
from s3gw.neofs.identity import wallet
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.wallet import Scrypt, WrongPassword, choose_account, read_wallet, wallet_text
from s3gw.neofs.ids import to_text
from tests.support.network import find_program

CHEAP = Scrypt(2, 1, 1)
KEY, OTHER = PrivateKey(bytes(range(1, 33))), PrivateKey(bytes(range(2, 34)))

# As neofs-adm 0.55 wrote it, with the empty password.
RECORDED = {
    "address": "NdwUkf7d3iPKJpydaNz5rrSAFeQSB7EJzo",
    "key": "6PYV2YNLL6Vkjp1sbBBYt7qEdWKP9opET2bEFefmEbqVgUgyUkhawUfpEB",
    "contract": {"script": "DCECQiAhGcayy5tr/DtMO58Z29kUhw2eKuJinmtwlUmzb0lBVuezJw=="},
}


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8"):
        path = tmp_path / "wallet"
        path.write_bytes((content if isinstance(content, str) else json.dumps(content)).encode(encoding))
        return read_wallet(path)

    return read


def document(key=KEY, **changes):
    made = json.loads(wallet_text(key, "password", CHEAP))
    made["accounts"][0].update(changes)
    return made


def test_a_wallet_of_neofs_adm_opens_and_is_encrypted_to_the_same_text(read):
    (account,) = read({"accounts": [RECORDED]})
    key = account.unlock("")
    assert (to_text(key.owner), key.public_key) == (RECORDED["address"], account.public_key)
    assert wallet.encrypt(key, "") == RECORDED["key"]


def test_the_password_is_checked_in_its_composed_form(read):
    (account,) = read(wallet_text(KEY, unicodedata.normalize("NFD", "pâté"), CHEAP))
    assert account.unlock(unicodedata.normalize("NFC", "pâté")).secret == KEY.secret
    with pytest.raises(WrongPassword):
        account.unlock("pate")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [wallet_text(KEY, "pw", CHEAP), wallet.to_wif(KEY), KEY.secret.hex(), "0x" + KEY.secret.hex().upper()],
    ids=["NEP-6", "WIF", "hex", "0x"],
)
def test_every_form_gives_the_same_key(read, text, encoding):
    (account,) = read(f" {text}\n".replace("\n", "\r\n"), encoding)
    assert account.address == to_text(KEY.owner)
    assert account.unlock("pw").secret == KEY.secret


def test_a_space_around_a_wrong_password_is_pointed_out(read):
    (account,) = read(document())
    with pytest.raises(WrongPassword, match="ends with a space"):
        account.unlock("password ")


def test_whole_numbers_may_have_a_point(read):
    assert read(document() | {"scrypt": {"n": 2.0, "r": 1.0, "p": 1.0}})[0].unlock("password").secret == KEY.secret


def test_a_bare_encrypted_key(read):
    assert read(wallet.encrypt(KEY, "pw"))[0].unlock("pw").secret == KEY.secret


def test_the_default_account_comes_first_and_those_that_cannot_sign_are_passed_over(read):
    made = document(isDefault=False)
    multisig = made["accounts"][0] | {"contract": {"script": base64.b64encode(b"\x11\x0c\x21").decode()}}
    made["accounts"] += [multisig, {"address": "watched", "key": None}, *document(OTHER)["accounts"]]
    accounts = read(made)
    assert [account.public_key for account in accounts] == [OTHER.public_key, KEY.public_key]
    assert choose_account(accounts, None) is accounts[0]
    assert choose_account(accounts, to_text(KEY.owner)) is accounts[1]
    with pytest.raises(InputError, match=f"no account N123; the wallet has {to_text(OTHER.owner)}"):
        choose_account(accounts, "N123")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (wallet.to_wif(KEY)[:-1], "neither a NEP-6 wallet"),
        (wallet.to_wif(KEY)[:-1] + "1", "WIF key is damaged"),
        ("0" * 64, "not a P-256 private key"),
        (wallet_text(KEY, "", CHEAP)[:200], "JSON is broken at line"),
        ({"accounts": 1}, "not a NEP-6 wallet"),
        ({"accounts": []}, "no single-signature account"),
        (document(address=to_text(OTHER.owner)), "does not match its contract"),
        (document() | {"scrypt": {"n": 2.5}}, "whole numbers"),
        (document() | {"scrypt": {"n": 1000}}, "power of two"),
        (document() | {"scrypt": {"n": 1 << 40}}, "more than a gigabyte"),
    ],
    ids=lambda value: value if isinstance(value, str) and " " in value and "{" not in value else "",
)
def test_a_bad_wallet_is_explained_and_not_quoted(read, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read(content)
    assert wallet.to_wif(KEY)[:20] not in str(caught.value)


def test_a_key_of_another_account_is_refused(read):
    (account,) = read({"accounts": [document()["accounts"][0] | {"key": wallet.to_wif(OTHER)}]})
    with pytest.raises(InputError, match=f"is that of {to_text(OTHER.owner)}"):
        account.unlock("")


def test_a_key_given_as_the_file_name_is_not_repeated(tmp_path):
    with pytest.raises(InputError, match="in place of") as caught:
        read_wallet(tmp_path / wallet.to_wif(KEY))
    assert wallet.to_wif(KEY) not in str(caught.value)


@pytest.mark.skipif(not find_program("neofs-cli"), reason="neofs-cli is not in NEOFS_BIN or on PATH")
@pytest.mark.parametrize("password", ["pâté", ""])
def test_neofs_cli_signs_with_our_wallet(tmp_path, password):
    (tmp_path / "wallet.json").write_text(wallet_text(KEY, password))
    (tmp_path / "cli.yaml").write_text(json.dumps({"password": password}))
    (tmp_path / "token.json").write_text(json.dumps({"body": {"lifetime": {"exp": "9", "nbf": "1", "iat": "1"}}}))
    arguments = ["-c", "cli.yaml", "util", "sign", "bearer-token", "-w", "wallet.json", "--from", "token.json"]
    subprocess.run([find_program("neofs-cli"), *arguments, "--to", "signed"], cwd=tmp_path, check=True, timeout=60)
    assert KEY.public_key in (tmp_path / "signed").read_bytes()
