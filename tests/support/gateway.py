"""Runs the real `s3gw` command, as an operator would.

    with Gateway(folder, "--workers", 2) as gateway:
        gateway.client().create_bucket(Bucket="photos")
        gateway.kill()
        gateway.start()  # on the same port and data

Everything listens on loopback, on free ports. No setting of the person who runs the tests leaks in.
"""

import datetime
import ipaddress
import os
import re
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from prometheus_client.parser import text_string_to_metric_families

ACCESS_KEY, SECRET_KEY = "TESTACCESSKEY", "the-secret-key-of-the-tests"
COMMAND = (sys.executable, "-m", "s3gw")
PATIENCE = 60


class Certificate(NamedTuple):
    chain: Path
    key: Path


def make_certificate(folder, name="server", days=90):
    """Self-signed for 127.0.0.1 and localhost, so that the chain is also what a client must trust."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    end = datetime.datetime.now(datetime.UTC) + datetime.timedelta(days=days)
    names = [x509.IPAddress(ipaddress.ip_address("127.0.0.1")), x509.DNSName("localhost")]
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(end - datetime.timedelta(days=365))
        .not_valid_after(end)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .sign(key, hashes.SHA256())
    )
    made, pem = Certificate(folder / f"{name}.crt", folder / f"{name}.key"), serialization.Encoding.PEM
    made.chain.write_bytes(certificate.public_bytes(pem))
    made.key.write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    return made


def clean_environment(**more):
    """With this Python's own programs first on PATH. A value of None unsets."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("S3GW_", "AWS_", "RCLONE_")) and not name.lower().endswith("_proxy")
    }
    environment = kept | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONDONTWRITEBYTECODE": None,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }
    return {name: str(value) for name, value in (environment | more).items() if value is not None}


def wait_for(condition, what, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


class Server:
    """An `s3gw` command that listens. Its output goes to files in `folder`, which is also where it runs."""

    def __init__(self, folder, name, arguments, environment):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.data = self.folder / "data"
        self.port = 0
        self.process = None
        self._name = name
        self._arguments = [str(argument) for argument in arguments]
        self._environment = clean_environment(**environment)
        self._stdout, self._stderr = self.folder / f"{name}.out", self.folder / f"{name}.log"

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        command = [*COMMAND, self._name, "--listen", self.address, "--data", str(self.data), *self._arguments]
        with self._stdout.open("wb") as stdout, self._stderr.open("ab") as stderr:
            self.process = subprocess.Popen(
                command, cwd=self.folder, env=self._environment, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr
            )
        try:
            wait_for(lambda: self.message.endswith("\n") or self.process.poll() is not None, "the start-up message")
            assert self.process.poll() is None, f"s3gw {self._name} ended with {self.process.returncode}:\n{self.log}"
        except BaseException:
            self.kill()
            raise
        self.port = int(self.message.splitlines()[0].rpartition(":")[2])
        return self

    def stop(self):
        """SIGTERM. Returns the exit code."""
        self.process.terminate()
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.kill()

    def kill(self):
        """SIGKILL, which its workers do not survive."""
        was_running = self.process.poll() is None
        self.process.kill()
        self.process.wait()
        if was_running and self.port:
            wait_for(lambda: not self.is_listening(), "its workers to let go of the port")

    def is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    @property
    def address(self):
        return f"127.0.0.1:{self.port}"

    @property
    def message(self):
        """What it printed at its last start."""
        return self._stdout.read_text()

    @property
    def log(self):
        return self._stderr.read_text()

    def wait_for_log(self, text):
        wait_for(lambda: text in self.log, f"{text!r} in the log")

    def worker_pids(self):
        """Empty with one worker, which is the process itself. Linux only, like `peak_memory`."""
        pids = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                state, parent = stat.read_text().rpartition(")")[2].split()[:2]
                if int(parent) == self.process.pid and state != "Z":
                    pids.append(int(stat.parent.name))
        return sorted(pids)

    def peak_memory(self):
        """The largest resident size that any of its processes has had, in bytes."""
        statuses = (Path(f"/proc/{pid}/status").read_text() for pid in (self.process.pid, *self.worker_pids()))
        return max(int(re.search(r"VmHWM:\s*(\d+)", status)[1]) for status in statuses) << 10


class Node(Server):
    """`s3gw node`. Give its `address` to a gateway."""

    def __init__(self, folder, *arguments, env=None):
        super().__init__(folder, "node", arguments, env or {})


class Gateway(Server):
    """`s3gw serve`, with `arguments` after ours. `config` is TOML text. `user=False` sets no user in the environment.

    Gateways on one network share their buckets if they have the same folder's key: pass `"--wallet", other.wallet`.
    """

    def __init__(self, folder, *arguments, nodes=(), config=None, tls=False, user=True, env=None):
        environment = {"S3GW_ACCESS_KEY": ACCESS_KEY, "S3GW_SECRET_KEY": SECRET_KEY} if user else {}
        super().__init__(folder, "serve", arguments, environment | (env or {}))
        self.wallet = self.data / "wallet.json"
        self.config_file = self.folder / "s3gw.toml"
        self.certificate = make_certificate(self.folder) if tls else None
        self._arguments += [f"--node={node}" for node in nodes]
        if config is not None:
            self.config_file.write_text(config)
            self._arguments.append(f"--config={self.config_file}")
        if tls:
            self._arguments += [f"--tls-cert={self.certificate.chain}", f"--tls-key={self.certificate.key}"]

    @property
    def url(self):
        return f"{'https' if self.certificate else 'http'}://{self.address}"

    def reload(self):
        self.process.send_signal(signal.SIGHUP)

    def client(self, access_key=ACCESS_KEY, secret_key=SECRET_KEY, **config):
        """A boto3 client that does not retry. `config` goes to botocore's Config."""
        import boto3
        from botocore.config import Config

        return boto3.Session(access_key, secret_key, region_name="us-east-1").client(
            "s3",
            endpoint_url=self.url,
            verify=str(self.certificate.chain) if self.certificate else None,
            config=Config(**{"retries": {"total_max_attempts": 1}, "proxies": {}} | config),
        )

    def client_environment(self, **more):
        """For aws-cli and the other programs that read AWS's variables."""
        trusted = self.certificate and self.certificate.chain
        return clean_environment(
            **{"SSL_CERT_FILE": trusted, "AWS_CA_BUNDLE": trusted} | more,
            AWS_ENDPOINT_URL=self.url,
            AWS_DEFAULT_REGION="us-east-1",
            AWS_ACCESS_KEY_ID=ACCESS_KEY,
            AWS_SECRET_ACCESS_KEY=SECRET_KEY,
        )

    def command(self, *arguments):
        """Run another `s3gw` command, such as `gc`, with this gateway's settings."""
        command = [*COMMAND, *map(str, arguments), "--listen", self.address, "--data", str(self.data), *self._arguments]
        return subprocess.run(
            command, cwd=self.folder, env=self._environment, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )

    def admin(self, path):
        """The status and text of a page of the admin listener."""
        url = re.search(r"Admin: +(\S+)", self.message)[1] + path
        try:
            response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=PATIENCE)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            return response.status, response.read().decode()

    def metric(self, name, **labels):
        """The sum of the samples with this name and these labels. It may be a second behind."""
        families = text_string_to_metric_families(self.admin("/metrics")[1])
        samples = (sample for family in families for sample in family.samples)
        return sum(each.value for each in samples if each.name == name and labels.items() <= each.labels.items())
