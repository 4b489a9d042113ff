"""The settings in docker/ start gateways that work. No container engine is needed, and the image is not built."""

import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import yaml

from s3gw.config import Sources
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.wallet import Scrypt, wallet_text
from tests.support.gateway import Gateway, Node
from tests.support.network import free_addresses

DOCKER = Path(__file__).parents[2] / "docker"
DOCKERFILE = (DOCKER / "Dockerfile").read_text()
IMAGE_VARIABLES = dict(re.findall(r"(S3GW_\w+)=(\S+)", DOCKERFILE))


def services(file, shell, secrets=None):
    """The variables that each service would see, with its secrets in the folder `secrets`."""
    text = re.sub(r"\$\{(\w+)[^}]*\}", lambda match: shell.get(match[1], '""'), (DOCKER / file).read_text())
    compose = yaml.safe_load(text)
    for service in compose["services"].values():
        mounted = {f"/run/secrets/{name}": compose["secrets"][name]["file"] for name in service.get("secrets", ())}
        variables = IMAGE_VARIABLES | {
            name: str(secrets / Path(mounted[value]).name) if value.startswith("/run/") else value
            for name, value in service["environment"].items()
        }
        sources = Sources(environment=variables)
        assert list(sources.warnings()) == []
        config = sources.load()
        published = [int(port.rpartition(":")[2]) for port in service["ports"]]
        assert published == [config.listen.port, config.console.listen.port]
        assert int(service["stop_grace_period"].removesuffix("s")) > config.limits.drain_timeout
        yield variables | {"S3GW_ADMIN_LISTEN": free_addresses(1)[0], "S3GW_CONSOLE_LISTEN": "127.0.0.1:0"}


def is_healthy(variables):
    return subprocess.run([sys.executable, DOCKER / "healthcheck.py"], env=variables).returncode == 0


def test_the_build_context_has_all_that_the_image_copies():
    allowed = re.findall(r"^!(\S+)", (DOCKER / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    copied = " ".join(re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.MULTILINE)).split()
    assert sorted(copied) == sorted(allowed)
    assert all((DOCKER.parent / path).exists() for path in copied)


def test_the_embedded_node_and_the_health_check(tmp_path):
    (variables,) = services("compose.yaml", shell={})
    with Gateway(tmp_path, user=False, env=variables) as gateway:
        assert is_healthy(variables)
        assert "credentials.toml" in gateway.message
        assert "Console: http://127.0.0.1:" in gateway.message
    assert not is_healthy(variables)


def test_two_gateways_on_a_network_share_their_buckets(tmp_path):
    (tmp_path / "wallet.json").write_text(wallet_text(PrivateKey.generate(), "password", Scrypt(2, 1, 1)))
    (tmp_path / "wallet.password").write_text("password\n")
    (tmp_path / "secret_key").write_text("secret\n")
    with ExitStack() as stack:
        node = stack.enter_context(Node(tmp_path / "node"))
        shell = {"NEOFS_NODES": node.address, "S3GW_ACCESS_KEY": "ADMIN"}
        first, second = (
            stack.enter_context(Gateway(tmp_path / str(number), user=False, env=variables))
            for number, variables in enumerate(services("compose.network.yaml", shell, tmp_path))
        )
        first.client("ADMIN", "secret").create_bucket(Bucket="shared")
        first.client("ADMIN", "secret").put_object(Bucket="shared", Key="k", Body=b"v", ServerSideEncryption="AES256")
        assert second.client("ADMIN", "secret").get_object(Bucket="shared", Key="k")["Body"].read() == b"v"
    assert not first.data.exists()
