"""The benchmark runs, and gives no figure for a wrong answer. Nothing here depends on a time."""

import asyncio
import json
import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from lxml import etree

from benchmarks import far
from benchmarks.compare import table
from benchmarks.content import MIB, Content
from benchmarks.exchange import Failure, Response
from benchmarks.growth import FULL_SIZES
from benchmarks.load import Pool
from benchmarks.meter import Reading, metered
from benchmarks.results import Results, Row, Series
from benchmarks.s3 import Bucket
from benchmarks.targets import Target
from benchmarks.workloads import WORKLOADS
from tests.support.gateway import ACCESS_KEY, SECRET_KEY, Gateway

CONTENT = Content(7, 40)
RIGHT = b"".join(CONTENT.pieces())


def benchmark(*arguments):
    command = [sys.executable, "-m", "benchmarks", *map(str, arguments)]
    return subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)


def target_at(port):
    return Target(name="canned", url=f"http://127.0.0.1:{port}", access_key="a", secret_key="s")


def answer(body, status=200):
    return b"HTTP/1.1 %d X\r\nContent-Length: %d\r\n\r\n%s" % (status, len(body), body)


@pytest.fixture(scope="module")
def targets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("benchmark")
    with Gateway(folder) as gateway:
        fields = f'url = "{gateway.url}"\naccess_key = "{ACCESS_KEY}"\nsecret_key = "{SECRET_KEY}"\n'
        path = folder / "targets.toml"
        path.write_text(f'[ours]\n{fields}against = "versitygw"\n[versitygw]\n{fields}')
        yield path


def test_every_far_workload_runs(targets):
    run = benchmark("far", targets, "--scale", 0.03)
    assert run.returncode == 0, run.stdout + run.stderr
    assert all(run.stdout.count(f"  {workload.title} ") >= 2 for workload in far.WORKLOADS)


def test_every_workload_runs_and_is_drawn(targets, tmp_path):
    run = benchmark("compare", targets, "--scale", 0.004, "--rounds", 2, "--json", tmp_path / "run.json")
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.count("x versitygw, floor") == len(WORKLOADS)
    results = Results.model_validate_json((tmp_path / "run.json").read_text())
    assert [len(series.rates) for row in results.rows.values() for series in row.series.values()] == [2] * 24

    assert benchmark("chart", tmp_path / "run.json", tmp_path / "run.svg").returncode == 0
    assert len(etree.parse(tmp_path / "run.svg").findall("{*}g/{*}rect")) == len(WORKLOADS)


def test_every_growth_probe_runs(targets, tmp_path):
    run = benchmark("growth", targets, "--target", "ours", "--scale", 0.0003, "--json", tmp_path / "run.json")
    assert run.returncode == 0, run.stdout + run.stderr
    measured = {growth["probe"]: len(growth["figures"]) for growth in json.loads((tmp_path / "run.json").read_text())}
    assert measured == dict.fromkeys(FULL_SIZES, 2)


@pytest.mark.parametrize("command", ["compare", "growth"])
def test_a_refusal_fails_the_command(targets, tmp_path, command):
    (tmp_path / "wrong.toml").write_text(targets.read_text().replace(SECRET_KEY, "wrong"))
    run = benchmark(command, tmp_path / "wrong.toml", "--scale", 0.001)
    assert run.returncode == 1
    assert "status 403" in run.stdout + run.stderr


@pytest.mark.parametrize(
    ("method", "content", "reply", "complaint"),
    [
        ("GET", CONTENT, answer(RIGHT[:-1] + bytes([RIGHT[-1] ^ 1])), "wrong bytes"),
        ("GET", CONTENT, answer(RIGHT + b"!"), "wrong bytes"),
        ("GET", CONTENT, answer(RIGHT[:-1]), "39 bytes instead of 40"),
        ("GET", CONTENT, answer(RIGHT)[:-1], "closed before"),
        ("GET", CONTENT, answer(RIGHT) + b"!", "after the end"),
        ("GET", CONTENT, answer(RIGHT, 206), "status 206"),
        ("HEAD", CONTENT, answer(b""), "0 bytes instead of 40"),
        ("PUT", None, answer(b"", 503), "status 503"),
        ("POST", None, answer(b"  <Error><Code>InternalError</Code></Error>"), "InternalError"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_wrong_answer_is_a_failure(method, content, reply, complaint):
    async def serve(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(reply)
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        target = target_at(server.sockets[0].getsockname()[1])
        request = Bucket(target, signs_payload=True).request(method, "key", content=content)
        with closing(Pool(target)) as pool, pytest.raises(Failure, match=complaint):
            await pool.run([request], 1)


def test_a_chunked_response_may_be_cut_anywhere():
    reply = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1e\r\n%s\r\na\r\n%s\r\n0\r\n\r\n"
    reply %= RIGHT[:30], RIGHT[30:]
    for cut in range(len(reply)):
        response = Response(Bucket(target_at(1), signs_payload=True).get("key", CONTENT))
        rest = response.feed(memoryview(reply[:cut]))
        assert not response.is_complete
        assert not response.feed(memoryview(bytes(rest) + reply[cut:]))
        assert response.is_complete


def test_ratios_are_of_medians_and_a_failure_has_none():
    def series(*seconds, failure=None):
        return Series(samples=[(100, Reading(seconds=each)) for each in seconds], failure=failure)

    rates = {"peer": series(1, 2, 50), "fast": series(0.1, 1, 9), "slow": series(4), "wrong": series(1, failure="no")}
    row = Row(title="PUT", unit="req", floors={"peer": 1.5}, series=rates)
    against = {"peer": None, "fast": "peer", "slow": "peer", "wrong": "peer"}
    _, _, _, fast, slow, wrong, *_ = table(
        Results(scale=1, rounds=3, signs_payload=True, against=against, rows={"": row})
    )
    assert fast.endswith("2.00x peer, floor 1.5x: ok")
    assert slow.endswith("0.50x peer, floor 1.5x: MISSED")
    assert wrong.split() == ["wrong", "FAILED:", "no"]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
async def test_the_meter_counts_descendants():
    work = "import time; b = b'x' * (200 << 20)\nwhile time.process_time() < 0.5: pass\nprint(flush=True); input()"
    async with metered(os.getpid()) as alone:
        pass
    async with metered(os.getpid()) as reading:
        child = subprocess.Popen([sys.executable, "-c", work], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        child.stdout.readline()
    child.communicate(b"\n")
    assert reading.cpu >= 0.5
    assert reading.peak_bytes - alone.peak_bytes >= 190 * MIB
