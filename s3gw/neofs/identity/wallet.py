"""Keys at rest, in Neo's formats: NEP-6 wallets, NEP-2 encrypted keys and WIF.

Only single-signature accounts with a key can sign for a gateway; a wallet's other accounts are passed over.
"""

import base64
import hashlib
import json
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import base58
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from s3gw.files import InputError, read_text
from s3gw.neofs.identity.keys import PUBLIC_KEY_SIZE, SECRET_SIZE, PrivateKey, owner_of_key, verification_script
from s3gw.neofs.ids import to_text

_WIF = re.compile(r"[KL][1-9A-HJ-NP-Za-km-z]{51}")
_NEP2 = re.compile(r"6P[1-9A-HJ-NP-Za-km-z]{56}")
_HEX = re.compile(r"(0x)?[0-9a-fA-F]{64}")
_WIF_PREFIX, _WIF_SUFFIX = b"\x80", b"\x01"
_NEP2_PREFIX = b"\x01\x42\xe0"
_SALT_SIZE = 4
_SCRYPT_MEMORY = 1 << 30
_SCRYPT_WORK = 1 << 26


class WrongPassword(InputError):
    pass


class Scrypt(NamedTuple):
    n: int = 16384
    r: int = 8
    p: int = 8


STANDARD_SCRYPT = Scrypt()
_LEAST_SCRYPT = Scrypt(2, 1, 1)


@dataclass(frozen=True, slots=True)
class WalletAccount:
    key: str = field(repr=False)
    """NEP-2, or WIF if the file is not encrypted."""
    address: str = ""
    public_key: bytes = b""
    """Like the address, empty where only the password would tell."""
    label: str = ""
    is_default: bool = False
    scrypt: Scrypt = STANDARD_SCRYPT

    @classmethod
    def of(cls, key: PrivateKey) -> Self:
        return cls(to_wif(key), to_text(key.owner), key.public_key)

    def unlock(self, password: str) -> PrivateKey:
        key = from_wif(self.key) if _WIF.fullmatch(self.key) else decrypt(self.key, password, self.scrypt)
        if self.address not in ("", to_text(key.owner)):
            raise InputError(f"the key of account {self.address} is that of {to_text(key.owner)}")
        return key


def read_wallet(path: Path) -> list[WalletAccount]:
    """The accounts that can sign, the default first. The file is NEP-6, or one key as WIF, NEP-2 or hex."""
    text = _read(path)
    try:
        return _parse(text)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def read_raw_secret(path: Path) -> bytes:
    """A key of another curve, which no Neo wallet holds: 32 bytes in hex."""
    text = _read(path)
    if not _HEX.fullmatch(text):
        raise InputError(f"{path}: expected a private key as 64 hex digits")
    return bytes.fromhex(text.removeprefix("0x"))


def choose_account(accounts: list[WalletAccount], address: str | None) -> WalletAccount:
    for account in accounts:
        if address in (None, account.address):
            return account
    known = ", ".join(account.address or "one encrypted key" for account in accounts)
    raise InputError(f"there is no account {address}; the wallet has {known}")


def wallet_text(key: PrivateKey, password: str, scrypt: Scrypt = STANDARD_SCRYPT) -> str:
    """A NEP-6 wallet of one account."""
    if not password:
        scrypt = _LEAST_SCRYPT  # There is nothing to guess, and the standard work would delay every start.
    contract = {
        "script": base64.b64encode(verification_script(key.public_key)).decode(),
        "parameters": [{"name": "parameter0", "type": "Signature"}],
        "deployed": False,
    }
    account = {
        "address": to_text(key.owner),
        "key": encrypt(key, password, scrypt),
        "label": "s3gw",
        "contract": contract,
        "lock": False,
        "isDefault": True,
    }
    wallet = {"version": "1.0", "accounts": [account], "scrypt": scrypt._asdict(), "extra": {"Tokens": None}}
    return json.dumps(wallet, indent=2) + "\n"


def to_wif(key: PrivateKey) -> str:
    return base58.b58encode_check(_WIF_PREFIX + key.secret + _WIF_SUFFIX).decode()


def from_wif(text: str) -> PrivateKey:
    raw = _decode(text, _WIF, _WIF_PREFIX, "WIF")
    if raw[SECRET_SIZE:] != _WIF_SUFFIX:
        raise InputError("the WIF key is not in Neo's compressed form")
    return PrivateKey(raw[:SECRET_SIZE])


def encrypt(key: PrivateKey, password: str, scrypt: Scrypt = STANDARD_SCRYPT) -> str:
    salt = _salt_of(key)
    mask, cipher = _derive(password, salt, scrypt)
    sealed = cipher.encryptor().update(_xor(key.secret, mask))
    return base58.b58encode_check(_NEP2_PREFIX + salt + sealed).decode()


def decrypt(text: str, password: str, scrypt: Scrypt = STANDARD_SCRYPT) -> PrivateKey:
    raw = _decode(text, _NEP2, _NEP2_PREFIX, "NEP-2")
    salt, sealed = raw[:_SALT_SIZE], raw[_SALT_SIZE:]
    mask, cipher = _derive(password, salt, scrypt)
    try:
        key = PrivateKey(_xor(cipher.decryptor().update(sealed), mask))
    except ValueError:
        key = None
    if key is None or _salt_of(key) != salt:
        hint = ". It begins or ends with a space, which counts" if password != password.strip() else ""
        raise WrongPassword(f"the password is wrong{hint}")
    return key


def _read(path: Path) -> str:
    if any(form.fullmatch(path.name) for form in (_WIF, _NEP2, _HEX)) and not path.exists():
        raise InputError("a key was given in place of a wallet's file name. Put the key in a file, and name that.")
    return read_text(path).strip()


def _parse(text: str) -> list[WalletAccount]:
    if not text:
        raise InputError("the file is empty")
    if _WIF.fullmatch(text):
        return [WalletAccount.of(from_wif(text))]
    if _HEX.fullmatch(text):
        return [WalletAccount.of(PrivateKey(bytes.fromhex(text.removeprefix("0x"))))]
    if _NEP2.fullmatch(text):
        return [WalletAccount(text)]
    if not text.startswith("{"):
        raise InputError("this is neither a NEP-6 wallet (JSON) nor one key as WIF, NEP-2 or hex")
    try:
        wallet = json.loads(text, parse_float=_number)
        scrypt = _parse_scrypt(wallet.get("scrypt") or {})
        accounts = [account for entry in wallet["accounts"] or () if (account := _parse_account(entry, scrypt))]
    except json.JSONDecodeError as error:
        raise InputError(f"the JSON is broken at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("this is not a NEP-6 wallet, which has `accounts`, each with `address` and `key`") from None
    if not accounts:
        raise InputError("the wallet has no single-signature account with a key")
    return sorted(accounts, key=lambda account: not account.is_default)


def _number(text: str) -> float:
    """Some JSON tools write 8 back as 8.0."""
    number = float(text)
    return int(number) if number.is_integer() else number


def _parse_scrypt(given: dict[str, Any]) -> Scrypt:
    values: list[Any] = [given.get(name, default) for name, default in STANDARD_SCRYPT._asdict().items()]
    n, r, p = values
    if not all(type(value) is int and value > 0 for value in values) or n.bit_count() != 1 or n == 1:
        raise InputError("scrypt's n, r and p must be whole numbers above 0, and n a power of two")
    if 128 * r * (n + p) >= _SCRYPT_MEMORY or n * r * p > _SCRYPT_WORK:
        raise InputError("scrypt's n, r and p ask for more than a gigabyte, or for minutes of work")
    return Scrypt(n, r, p)


def _parse_account(entry: dict[str, Any], scrypt: Scrypt) -> WalletAccount | None:
    address, key = entry["address"].strip(), (entry.get("key") or "").strip()
    script = base64.b64decode((entry.get("contract") or {}).get("script") or "")
    public_key = script[2 : 2 + PUBLIC_KEY_SIZE]
    if not key or (script and script != verification_script(public_key)):
        return None
    if script and to_text(owner_of_key(public_key)) != address:
        raise InputError("an account's address does not match its contract")
    is_default = entry.get("isDefault", entry.get("isdefault")) is True
    return WalletAccount(key, address, public_key, str(entry.get("label") or ""), is_default, scrypt)


def _decode(text: str, form: re.Pattern[str], prefix: bytes, name: str) -> bytes:
    try:
        raw = base58.b58decode_check(text) if form.fullmatch(text) else b""
    except ValueError:
        raw = b""
    if not raw.startswith(prefix):
        raise InputError(f"the {name} key is damaged: a character is wrong or missing")
    return raw[len(prefix) :]


def _salt_of(key: PrivateKey) -> bytes:
    """It doubles as the check of the password."""
    return hashlib.sha256(hashlib.sha256(to_text(key.owner).encode()).digest()).digest()[:_SALT_SIZE]


def _derive(password: str, salt: bytes, scrypt: Scrypt) -> tuple[bytes, Cipher[modes.ECB]]:
    phrase = unicodedata.normalize("NFC", password).encode(errors="surrogateescape")
    derived = hashlib.scrypt(phrase, salt=salt, n=scrypt.n, r=scrypt.r, p=scrypt.p, maxmem=_SCRYPT_MEMORY, dklen=64)
    return derived[:SECRET_SIZE], Cipher(algorithms.AES(derived[SECRET_SIZE:]), modes.ECB())


def _xor(left: bytes, right: bytes) -> bytes:
    return bytes(a ^ b for a, b in zip(left, right, strict=True))
