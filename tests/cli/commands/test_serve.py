import json
import os
import re
import signal
import socket
import ssl
import stat
import time
import urllib.parse
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path

import pytest
from botocore.exceptions import ClientError

from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.wallet import Scrypt, wallet_text
from s3gw.neofs.ids import to_text
from tests.support.gateway import SECRET_KEY, Gateway, Node, make_certificate, wait_for

on_linux = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="finds processes in /proc")
with_any_workers = pytest.mark.parametrize("workers", [1, 2])


def user(name, more=""):
    return f'[[users]]\nname = "{name}"\naccess_key = "{name}"\nsecret_key = "{name}-secret"\n{more}\n'


def is_admitted(gateway, name):
    """Asks on enough new connections to meet every worker. None while the workers disagree."""
    client = gateway.client(name, f"{name}-secret", signature_version="s3v4")
    url = urllib.parse.urlsplit(client.generate_presigned_url("list_buckets"))
    statuses = set()
    for _ in range(20):
        connection = HTTPConnection(url.netloc, timeout=30)
        connection.request("GET", f"{url.path}?{url.query}")
        statuses.add(connection.getresponse().status)
        connection.close()
    return {(200,): True, (403,): False}.get(tuple(statuses))


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_the_first_start_makes_a_key_and_credentials_and_the_next_keeps_them(tmp_path):
    with Gateway(tmp_path, user=False) as gateway:
        keys = re.search(r"AWS_ACCESS_KEY_ID=(\w+) AWS_SECRET_ACCESS_KEY=(\w+) aws", gateway.message).groups()
        assert str(gateway.data) in gateway.message
        gateway.client(*keys).create_bucket(Bucket="kept")
        gateway.client(*keys).put_object(Bucket="kept", Key="key", Body=b"value")
        assert gateway.stop() == 0
        gateway.start()
        assert gateway.client(*keys).get_object(Bucket="kept", Key="key")["Body"].read() == b"value"
    assert gateway.log == ""
    for name in ("wallet.json", "credentials.toml"):
        assert stat.S_IMODE((gateway.data / name).stat().st_mode) == 0o600

    with Gateway(tmp_path) as gateway:
        assert [bucket["Name"] for bucket in gateway.client().list_buckets()["Buckets"]] == ["kept"]
        assert SECRET_KEY not in gateway.message
        with pytest.raises(ClientError, match="InvalidAccessKeyId"):
            gateway.client(*keys).list_buckets()


def test_gateways_that_start_together_on_one_folder_agree(tmp_path):
    gateways = [Gateway(tmp_path / name, "--data", tmp_path / "shared", user=False) for name in "abc"]
    try:
        with ThreadPoolExecutor() as pool:
            list(pool.map(Gateway.start, gateways))
    finally:
        assert [gateway.stop() for gateway in gateways] == [0, 0, 0]
    assert len({tuple(re.findall(r"Owner: +\w+|KEY=\w+", gateway.message)) for gateway in gateways}) == 1


@with_any_workers
def test_a_taken_port_is_refused(tmp_path, s3gw, workers):
    with Gateway(tmp_path / "first", "--workers", workers) as gateway:
        output = s3gw("serve", "--listen", gateway.address, "--workers", workers, code=1)
    assert f"cannot listen on {gateway.address}: another program listens there" in output
    assert not (tmp_path / "s3gw-data").exists()


@with_any_workers
def test_a_folder_that_cannot_be_used_is_reported_once(tmp_path, workers):
    (tmp_path / "index.sqlite").write_text("This is no database, and is long enough to be told from an empty one.")
    gateway = Gateway(tmp_path, "--data", tmp_path, "--workers", workers)
    with pytest.raises(AssertionError, match="ended with 1"):
        gateway.start()
    assert re.fullmatch(r"Error: cannot use the data folder .*\n", gateway.log)


@with_any_workers
def test_sigterm_lets_an_upload_finish_and_takes_no_new_one(tmp_path, workers):
    with Gateway(tmp_path, "--workers", workers) as gateway:
        client = gateway.client(signature_version="s3v4")
        client.create_bucket(Bucket="bucket")
        url = urllib.parse.urlsplit(client.generate_presigned_url("put_object", {"Bucket": "bucket", "Key": "key"}))
        with socket.create_connection(("127.0.0.1", gateway.port), timeout=30) as upload:
            head = f"PUT {url.path}?{url.query} HTTP/1.1\r\nHost: {url.netloc}\r\nContent-Length: 4\r\n"
            upload.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
            assert upload.recv(4096).startswith(b"HTTP/1.1 100")

            gateway.process.terminate()
            wait_for(lambda: not gateway.is_listening(), "the port to close")
            assert gateway.admin("/readyz") == (503, "shutting down\n")
            upload.sendall(b"late")
            assert upload.recv(4096).startswith(b"HTTP/1.1 200")
        assert gateway.process.wait(30) == 0
        gateway.start()
        assert gateway.client().get_object(Bucket="bucket", Key="key")["Body"].read() == b"late"


@with_any_workers
def test_sighup_reloads_users_and_a_bad_file_changes_nothing(tmp_path, workers):
    with Gateway(tmp_path, "--workers", workers, config=user("alice"), user=False) as gateway:
        assert (is_admitted(gateway, "alice"), is_admitted(gateway, "bob")) == (True, False)
        gateway.config_file.write_text('s3.region = "mars"\n' + user("bob"))
        gateway.reload()
        wait_for(lambda: is_admitted(gateway, "bob"), "the new user")
        assert is_admitted(gateway, "alice") is False
        gateway.wait_for_log("only at a restart: s3")

        for text, reason in (
            (user("alice", "admn = true"), "Did you mean admin?"),
            ("", "no users any more"),
            (user("alice", 'wallet.file = "hers.json"'), "needs a restart"),
        ):
            gateway.config_file.write_text(text)
            gateway.reload()
            gateway.wait_for_log(reason)
            assert (is_admitted(gateway, "alice"), is_admitted(gateway, "bob")) == (False, True)


@with_any_workers
def test_sighup_reloads_the_certificate_and_a_bad_one_changes_nothing(tmp_path, workers):
    with Gateway(tmp_path, "--workers", workers, tls=True) as gateway:

        def served():
            return {ssl.get_server_certificate(("127.0.0.1", gateway.port)) for _ in range(20)}

        old, renewed = gateway.certificate.chain.read_text(), make_certificate(tmp_path, "renewed")
        gateway.certificate.chain.write_text(renewed.chain.read_text())
        gateway.reload()
        gateway.wait_for_log("is not the key of")
        assert served() == {old}

        gateway.certificate.key.write_text(renewed.key.read_text())
        gateway.reload()
        wait_for(lambda: served() == {renewed.chain.read_text()}, "the new certificate")
        assert gateway.client().list_buckets()["Buckets"] == []


@on_linux
def test_workers_share_the_load_and_their_metrics_outlive_them(tmp_path):
    config = 'log = {format = "json", access = true}\n'
    with Gateway(tmp_path, "--workers", 3, config=config + user("alice"), user=False) as gateway:

        def requests():
            return gateway.metric("s3gw_requests_total", operation="ListBuckets", status="200")

        for _ in range(6):
            assert is_admitted(gateway, "alice")
        wait_for(lambda: requests() == 120, "the sum of all workers")
        wait_for(lambda: gateway.log.count("\n") == 120, "the access log")
        served_by = [json.loads(line)["pid"] for line in gateway.log.splitlines()]
        workers = gateway.worker_pids()
        assert len(workers) == 3
        assert min(map(served_by.count, workers)) >= 15

        gateway.config_file.write_text(config + user("bob"))
        gateway.reload()
        wait_for(lambda: is_admitted(gateway, "alice") is False, "the reload")
        gateway.config_file.write_text("broken")
        os.kill(workers[0], signal.SIGKILL)
        wait_for(lambda: gateway.metric("s3gw_worker_restarts_total") == 1, "the new worker")
        gateway.wait_for_log("ended with signal 9")
        assert len(gateway.worker_pids()) == 3
        assert is_admitted(gateway, "bob")
        wait_for(lambda: requests() >= 140, "the counters to go on")


@on_linux
def test_no_worker_outlives_a_killed_supervisor(tmp_path):
    with Gateway(tmp_path, "--workers", 2) as gateway:
        workers = gateway.worker_pids()
        assert len(workers) == 2
        gateway.kill()
        wait_for(lambda: not any(map(is_running, workers)), "the workers to end", seconds=10)


def test_the_sweeper_runs_in_one_worker(tmp_path):
    with Gateway(tmp_path, "--workers", 3, config='sweeper.interval = "200ms"') as gateway:
        began = time.monotonic()
        gateway.client().create_bucket(Bucket="bucket")
        wait_for(lambda: gateway.metric("s3gw_sweeps_total", outcome="done") >= 15, "some sweeps")
        # One sweeper rests half an interval at least; three would be done in about 0.75 s.
        assert time.monotonic() - began >= 14 * 0.1


def test_readiness_follows_the_node_and_stays_off_the_public_port(tmp_path):
    with Node(tmp_path / "node") as node, Gateway(tmp_path, nodes=[node.address]) as gateway:
        assert gateway.admin("/readyz") == (200, "ready\n")
        assert node.stop() == 0
        wait_for(lambda: gateway.admin("/readyz") == (503, "the storage does not answer\n"), "unreadiness")
        assert gateway.admin("/healthz") == (200, "alive\n")
        node.start()
        wait_for(lambda: gateway.admin("/readyz")[0] == 200, "readiness")
        assert gateway.metric("s3gw_node_calls_total", outcome="unavailable") > 0

        public = HTTPConnection(gateway.address, timeout=30)
        public.request("GET", "/metrics")
        assert b"s3gw_requests" not in public.getresponse().read()


def test_users_own_their_buckets_by_wallet_or_by_token(tmp_path, s3gw):
    address = {}
    for name in ("gateway", "alice", "bob"):
        key = PrivateKey.generate()
        (tmp_path / f"{name}.json").write_text(wallet_text(key, name, Scrypt(2, 1, 1)))
        address[name] = to_text(key.owner)
    s3gw("wallet", "delegate", "bob.json", "--to", address["gateway"], "--out", "bob.token", S3GW_WALLET_PASSWORD="bob")
    config = (
        user("alice", 'wallet = {file = "alice.json", password = "alice"}')
        + user("bob", 'wallet.session_token = "bob.token"')
        + user("gateway")
    )
    with (
        Node(tmp_path / "node") as node,
        Gateway(
            tmp_path,
            "--wallet=gateway.json",
            nodes=[node.address],
            config=config,
            env={"S3GW_WALLET_PASSWORD": "gateway"},
        ) as gateway,
    ):
        for name in address:
            client = gateway.client(name, f"{name}-secret")
            client.create_bucket(Bucket=name)
            client.put_object(Bucket=name, Key="key", Body=name)
            assert [bucket["Name"] for bucket in client.list_buckets()["Buckets"]] == [name]
            assert f"of account {address[name]}" in gateway.command("inspect", f"s3://{name}").stdout
    assert not gateway.data.exists()


def test_a_session_token_is_warned_of_and_renewed_without_a_restart(tmp_path):
    owner, key = PrivateKey.generate(), PrivateKey.generate()
    (wallet := tmp_path / "wallet.json").write_text(wallet_text(key, ""))
    (token := tmp_path / "owner.token").write_bytes(tokens.dump(tokens.issue(owner, [key.owner], 4)))
    with (
        Node(tmp_path / "node") as node,
        Gateway(tmp_path, "--wallet", wallet, "--session-token", token, nodes=[node.address]) as gateway,
    ):
        s3 = gateway.client()
        s3.create_bucket(Bucket="photos")
        gateway.wait_for_log("expires in 0.0 days")
        assert 0 <= gateway.metric("s3gw_token_days_left") < 0.001
        wait_for(lambda: gateway.admin("/readyz")[0] == 503, "the token to expire")

        token.write_bytes(tokens.dump(tokens.issue(PrivateKey.generate(), [key.owner], 3600)))
        gateway.reload()
        gateway.wait_for_log("another owner")
        token.write_bytes(tokens.dump(tokens.issue(owner, [key.owner], 3600)))
        gateway.reload()
        wait_for(lambda: gateway.admin("/readyz")[0] == 200, "the new token")
        s3.put_object(Bucket="photos", Key="k", Body=b"x")
        assert s3.get_object(Bucket="photos", Key="k")["Body"].read() == b"x"
