"""The real command, driven by real clients: over HTTP and HTTPS, on the embedded node and on a real network."""

import os
import random
import secrets
import subprocess

import pytest

from tests.support.gateway import Gateway

MIB = 1 << 20


@pytest.fixture(scope="session", params=["embedded-http", "embedded-https", "neofs-http", "neofs-https"])
def gateway(request, tmp_path_factory):
    backend, scheme = request.param.split("-")
    nodes = []
    if backend == "neofs":
        given = os.environ.get("S3GW_TEST_NEOFS")
        nodes = given.split(",") if given else request.getfixturevalue("neofs_network").endpoints
    with Gateway(tmp_path_factory.mktemp("gateway"), "--workers", 2, nodes=nodes, tls=scheme == "https") as gateway:
        yield gateway
    assert gateway.process.returncode == 0
    # It may live long enough for its first sweep.
    assert [line for line in gateway.log.splitlines() if " swept bucket " not in line] == []


@pytest.fixture(scope="session")
def s3(gateway):
    return gateway.client()


@pytest.fixture
def bucket(s3):
    name = f"e2e-{secrets.token_hex(6)}"
    s3.create_bucket(Bucket=name)
    return name


@pytest.fixture(scope="session")
def tree(tmp_path_factory):
    """Files whose names and sizes have broken other servers. The large one takes several parts."""
    folder = tmp_path_factory.mktemp("tree")
    sizes = {"empty": 0, "large.bin": 17 * MIB + 1, "obj+": 1, "obj/in": 2, "obj1": 3, "a b/c+d&e=f.txt": 70_000}
    sizes |= {"100%25.txt": 5, "naïve/鍵🔑": 6, "deep/er/and/deeper/.hidden": 7, "it's <x>#1": 8}
    for name, size in sizes.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(random.Random(name).randbytes(size))
        os.utime(folder / name, (1_600_000_000, 1_600_000_000))
    return folder


@pytest.fixture
def run(gateway, tmp_path):
    """Runs a client program that must succeed, and returns all that it printed."""

    def run(*command, **environment):
        result = subprocess.run(
            list(map(str, command)),
            cwd=tmp_path,
            env=gateway.client_environment(HOME=tmp_path, **environment),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=120,
        )
        assert result.returncode == 0, result.stdout
        return result.stdout

    return run
