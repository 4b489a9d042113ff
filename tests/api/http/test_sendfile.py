"""Large downloads from the embedded node, which go from file to socket."""

import asyncio
import errno
import os
import random
from pathlib import Path

import pytest
from prometheus_client import REGISTRY

from tests.support.api import open_gateway
from tests.support.gateway import make_certificate
from tests.support.store import small_options

pytestmark = pytest.mark.backends("embedded")

MIB = 1 << 20
CONTENT = random.Random(1).randbytes(20 * MIB + 7)
OPTIONS = small_options(piece_size=8 * MIB)


@pytest.fixture
async def gateway(backend):
    async with open_gateway(backend, OPTIONS) as opened:
        yield opened


@pytest.fixture
async def path(gateway, bucket):
    assert (await gateway.request("PUT", f"/{bucket}/k", CONTENT)).status == 200
    return f"/{bucket}/k"


@pytest.fixture
def sent_directly(monkeypatch):
    counts, sendfile = [], os.sendfile
    monkeypatch.setattr(os, "sendfile", lambda *arguments: counts.append(count := sendfile(*arguments)) or count)
    return counts


def open_descriptors():
    return sum(1 for _ in Path("/dev/fd").iterdir())


@pytest.mark.parametrize(
    ("start", "stop"), [(0, len(CONTENT)), (1, MIB + 2), (7 * MIB - 1, 9 * MIB + 1), (3, 16 * MIB + 1)]
)
async def test_the_bytes_are_exact_and_counted_and_the_connection_goes_on(gateway, path, sent_directly, start, stop):
    before = REGISTRY.get_sample_value("s3gw_sent_bytes_total")
    async with gateway.connect() as connection:
        connection.send(gateway.head("GET", path, headers={"Range": f"bytes={start}-{stop - 1}"}))
        connection.send(gateway.head("GET", path, headers={"Range": "bytes=0-9"}))
        assert (await connection.response()).body == CONTENT[start:stop]
        assert (await connection.response()).body == CONTENT[:10]
    assert sum(sent_directly) > 0
    assert REGISTRY.get_sample_value("s3gw_sent_bytes_total") - before == stop - start + 10


async def test_a_slow_client_gets_every_byte_in_order(gateway, path, sent_directly):
    async with gateway.connect() as connection:
        connection.send(gateway.head("GET", path))
        await connection.response(has_body=False)
        for start in range(0, len(CONTENT), 3 * MIB):
            await asyncio.sleep(0.05)
            expected = CONTENT[start : start + 3 * MIB]
            assert await connection.reader.readexactly(len(expected)) == expected
    assert 0 < sum(sent_directly) < len(CONTENT)


async def test_a_file_system_that_cannot_send_is_read_instead(gateway, path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EINVAL, "not on this file system")

    monkeypatch.setattr(os, "sendfile", refuse)
    assert (await gateway.request("GET", path)).body == CONTENT


async def test_a_file_that_is_cut_short_aborts_the_download(gateway, path, tmp_path, caplog):
    for file in tmp_path.glob("node/**/blobs/*/*"):
        os.truncate(file, 2 * MIB)
    async with gateway.connect() as connection:
        connection.send(gateway.head("GET", path))
        assert (await connection.response(has_body=False)).status == 200
        received = await connection.rest()
    assert len(received) <= 2 * MIB
    assert CONTENT.startswith(received)
    assert "cut short" in caplog.text


async def test_clients_that_leave_midway_leave_nothing_open(gateway, path, sent_directly):
    async def leave_after(size):
        async with gateway.connect() as connection:
            connection.send(gateway.head("GET", path))
            await connection.reader.readexactly(size)

    await gateway.request("GET", path)
    await asyncio.sleep(0.1)
    before = open_descriptors()
    await asyncio.gather(*(leave_after(size) for size in range(1, 12 * MIB, MIB)))
    async with asyncio.timeout(5):
        while open_descriptors() > before:
            await asyncio.sleep(0.02)
    assert sum(sent_directly) > 0


async def test_encrypted_objects_and_connections_are_never_sent_directly(backend, tmp_path, sent_directly):
    sealed = {"x-amz-server-side-encryption": "AES256"}
    for certificate, headers in ((make_certificate(tmp_path), None), (None, sealed)):
        async with open_gateway(backend, OPTIONS, certificate) as gateway:
            path = f"/{await gateway.new_bucket()}/k"
            await gateway.request("PUT", path, CONTENT, headers)
            assert (await gateway.request("GET", path)).body == CONTENT
    assert sent_directly == []


async def test_a_copy_gets_every_byte(gateway, bucket, path):
    assert (await gateway.request("PUT", f"/{bucket}/copy", headers={"x-amz-copy-source": path})).status == 200
    assert (await gateway.request("GET", f"/{bucket}/copy")).body == CONTENT
