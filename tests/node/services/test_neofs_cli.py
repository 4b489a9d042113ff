"""The real neofs-cli against our node."""

import asyncio
import os
import re

import pytest

from s3gw.neofs.backend import Chain, Parent, Payload
from s3gw.neofs.identity.wallet import Scrypt, wallet_text
from s3gw.neofs.ids import to_text
from s3gw.node import NodeOptions, open_backend
from s3gw.node.serve import serve
from tests.node.kit import KEY
from tests.support.network import find_program

PROGRAM = find_program("neofs-cli")
pytestmark = pytest.mark.skipif(not PROGRAM, reason="not in NEOFS_BIN or on PATH: neofs-cli")


@pytest.fixture
async def cli(tmp_path):
    (tmp_path / "wallet.json").write_text(wallet_text(KEY, "", Scrypt(2, 1, 1)))
    (tmp_path / "cli.yaml").write_text(f'wallet: {tmp_path}/wallet.json\npassword: ""\n')
    async with serve(tmp_path / "data", "127.0.0.1", 0, options=NodeOptions(fsync=False)) as server:

        async def run(command, *arguments, fails=False):
            process = await asyncio.create_subprocess_exec(
                *(PROGRAM, *command.split(), *arguments, "-c", "cli.yaml", "-r", server.endpoint),
                cwd=tmp_path,
                stdin=asyncio.subprocess.DEVNULL,
                stdout=asyncio.subprocess.PIPE,
                stderr=asyncio.subprocess.STDOUT,
            )
            output = (await process.communicate())[0].decode()
            assert bool(process.returncode) == fails, output
            return output

        yield run


def printed(label, output):
    return re.search(rf"{label}: (\w+)", output)[1]


async def test_the_life_of_a_large_object(cli, tmp_path):
    container = printed("container ID", await cli("container create --name photos --policy", "REP 1"))
    assert container in await cli("container list")
    assert "photos" in await cli(f"container get --cid {container}")

    payload = os.urandom(70 << 20)
    (tmp_path / "big").write_bytes(payload)
    put = f"object put --cid {container} --no-progress --timeout 120s --file"
    big = printed("OID", await cli(put, "big", "--attributes", "FilePath=/big"))
    it = f"--cid {container} --oid {big}"

    assert big in await cli(f"object search --cid {container} --root --filters", "FilePath EQ /big")
    assert f"Size: {len(payload)}" in await cli(f"object head {it}")
    assert "Linking object" in await cli(f"object head {it} --raw")
    await cli(f"object range {it} --range {(64 << 20) - 5}:10 --file range")
    assert (tmp_path / "range").read_bytes() == payload[(64 << 20) - 5 :][:10]
    await cli(f"object get {it} --no-progress --timeout 120s --file copy")
    assert (tmp_path / "copy").read_bytes() == payload

    kept = printed("OID", await cli(put, "range"))
    await cli(f"object lock --cid {container} --oid {kept} --lifetime 10")
    assert "locked" in await cli(f"object delete --cid {container} --oid {kept}", fails=True)
    await cli(f"object delete {it}")
    assert "already removed" in await cli(f"object head {it}", fails=True)

    await cli(f"container delete --cid {container} --force")
    assert "not found" in await cli(f"container get --cid {container}", fails=True)


async def test_the_network_describes_itself(cli):
    assert "Maximum object size: 67108864" in await cli("netmap netinfo")
    assert "ONLINE" in await cli("netmap snapshot")
    assert "s3gw" in await cli("netmap nodeinfo")
    assert float(await cli("accounting balance")) == 0


async def test_it_reads_what_a_backend_stores_in_the_same_folder(cli, tmp_path):
    backend = await open_backend(tmp_path / "data", KEY, NodeOptions(fsync=False))
    try:
        container = (await backend.create_container("bucket", {})).id
        parts, chains = [os.urandom(size) for size in (300_000, 10, 100_000)], []
        for part in parts:
            chain = await backend.chain(container, nonce := os.urandom(16), {})
            pieces = [await chain.append(Payload.of(half)) for half in (part[:5], part[5:])]
            chains.append(Chain(nonce, tuple(pieces), Payload.of(part).sha256))
        whole = Payload.of(b"".join(parts))
        stored = {
            "/nested": await backend.link(container, chains, Parent({"FilePath": "/nested"}, whole.sha256, 1), {}),
            "/plain": await backend.put(container, {"FilePath": "/plain"}, whole),
        }
        for path, object_id in stored.items():
            found = await cli(f"object search --cid {to_text(container)} --filters", f"FilePath EQ {path}")
            assert to_text(object_id) in found
            await cli(f"object get --cid {to_text(container)} --oid {to_text(object_id)} --no-progress --file copy")
            assert (tmp_path / "copy").read_bytes() == whole.data
    finally:
        await backend.close()
