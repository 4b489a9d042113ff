"""neofs-s3-gw on a private network, with its default settings, run from the released programs in NEOFS_BIN or on PATH.

    with OfficialGateway(folder, network, owner) as official:
        official.client().create_bucket(Bucket="photos")

`owner` is the S3 user's wallet, with an empty password. It owns the buckets; the gateway has a wallet of its own.
"""

import json
import socket
import subprocess

from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.wallet import Scrypt, wallet_text
from tests.support.gateway import PATIENCE, clean_environment, wait_for
from tests.support.network import find_program, free_addresses, public_key_in

PROGRAMS = ("neofs-s3-gw", "neofs-s3-authmate")
ONE_COPY = "REP 1"


def why_unavailable():
    """The reason to skip tests that need neofs-s3-gw, or None."""
    missing = [name for name in PROGRAMS if not find_program(name)]
    return f"not in NEOFS_BIN or on PATH: {', '.join(missing)}" if missing else None


def new_wallet(path):
    """With an empty password, and quick to open."""
    path.write_text(wallet_text(PrivateKey.generate(), "", Scrypt(2, 1, 1)))
    path.chmod(0o600)
    return path


class OfficialGateway:
    def __init__(self, folder, network, owner):
        self._folder, self._network, self._owner = folder, network, owner
        self._log = folder / "neofs-s3-gw.log"
        (self.address,) = free_addresses(1)

    def __enter__(self):
        self._folder.mkdir(parents=True, exist_ok=True)
        self.wallet = wallet = new_wallet(self._folder / "gate.json")
        self.access_key, self.secret_key = self.issue_secret()
        config = {
            "wallet": {"path": str(wallet), "passphrase": ""},
            "peers": [{"address": self._network.endpoints[0], "priority": 1, "weight": 1}],
            "server": [{"address": self.address}],
            "fschain": {"endpoints": [self._network.rpc_url]},
            "placement_policy": {"default": ONE_COPY},
            "logger": {"level": "warn"},
        }
        (self._folder / "gate.yaml").write_text(json.dumps(config))
        with self._log.open("wb") as log:
            command = [find_program("neofs-s3-gw"), "--config", self._folder / "gate.yaml"]
            self.process = subprocess.Popen(
                command, env=clean_environment(), stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        try:
            wait_for(self._is_listening, "neofs-s3-gw to listen")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def client(self, **more):
        import boto3
        from botocore.config import Config

        config = Config(retries={"total_max_attempts": 1}, proxies={}, **more)
        session = boto3.Session(self.access_key, self.secret_key, region_name="us-east-1")
        return session.client("s3", endpoint_url=f"http://{self.address}", config=config)

    def issue_secret(self, *options, owner=None):
        """An access key and its secret."""
        command = [find_program("neofs-s3-authmate"), "issue-secret", "--wallet", owner or self._owner, *options]
        command += ["--peer", self._network.endpoints[0], "--gate-public-key", public_key_in(self.wallet)]
        command += ["--container-placement-policy", ONE_COPY]
        environment = clean_environment(AUTHMATE_WALLET_PASSPHRASE="")
        result = subprocess.run(
            command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=PATIENCE
        )
        assert result.returncode == 0, result.stdout + result.stderr
        secret = json.loads(result.stdout)
        return secret["access_key_id"], secret["secret_access_key"]

    def _is_listening(self):
        assert self.process.poll() is None, f"neofs-s3-gw ended:\n{self._log.read_text()[-2000:]}"
        host, _, port = self.address.partition(":")
        with socket.socket() as probe:
            return probe.connect_ex((host, int(port))) == 0
