"""Loads certificates, with errors that say which file is wrong."""

import ssl
from pathlib import Path
from typing import NoReturn

from s3gw.config.model import Tls
from s3gw.files import InputError, read_text


def server_context(tls: Tls) -> ssl.SSLContext:
    def refuse_passphrase() -> NoReturn:
        raise InputError(f"{tls.key} has a passphrase. Remove it with `openssl pkey`.")

    for path, mark in ((tls.certificate, "CERTIFICATE"), (tls.key, "PRIVATE KEY")):
        if f"{mark}-----" not in read_text(path):
            raise InputError(f"{path} holds no {mark.lower()} in PEM form")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.set_alpn_protocols(["http/1.1"])
    try:
        context.load_cert_chain(tls.certificate, tls.key, refuse_passphrase)
    except OSError as error:
        if getattr(error, "reason", None) in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise InputError(f"{tls.key} is not the key of the first certificate in {tls.certificate}") from None
        raise InputError(f"{tls.certificate} or {tls.key} is damaged, or is not ASCII: {error}") from None
    return context


def check_authorities(path: Path | None) -> None:
    if path is None:
        return
    try:
        ssl.create_default_context(cafile=path)
    except ssl.SSLError:
        raise InputError(f"{path} holds no certificate in PEM form") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
