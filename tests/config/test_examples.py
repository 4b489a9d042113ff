"""The examples in config/, and the reference in the manual."""

import re
import shutil
from functools import reduce
from pathlib import Path

import pytest

from s3gw import metrics
from s3gw.cli.accounts import load_accounts
from s3gw.config import Sources, options
from s3gw.config.model import Mount, User
from s3gw.config.sources import VARIABLES
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.identity.wallet import Scrypt, wallet_text

ROOT = Path(__file__).parents[2]
REFERENCE = (ROOT / "docs/configuration.md").read_text()
DEFAULTS = dict(re.findall(r"^\| `([\w.]+)` \| `?([^|`]*?)`? ?\| .* \|$", REFERENCE, re.MULTILINE))


@pytest.mark.parametrize(
    ("name", "nodes", "users"),
    [("single-machine", 0, []), ("network", 3, ["admin"]), ("many-users", 2, ["operator", "backups", "research"])],
)
def test_an_example_loads_with_the_files_that_it_names(tmp_path, name, nodes, users):
    (folder := tmp_path / "config").mkdir()
    example = Path(shutil.copy(ROOT / f"config/{name}.toml", folder))
    key = PrivateKey.generate()
    for secret in re.findall(r'"(\w+\.(?:secret|password|key))"', example.read_text()):
        (folder / secret).write_text("ab" * 32 + "\n")
    (folder / "wallet.json").write_text(wallet_text(key, "ab" * 32, Scrypt(2, 1, 1)))
    (folder / "research.token").write_bytes(tokens.dump(tokens.issue(PrivateKey.generate(), [key.owner], 60)))

    config = Sources(example).load()
    accounts = load_accounts(config, may_generate=True)
    assert (len(config.network.nodes), [user.name for user in options.api_users(config.users)]) == (nodes, users)
    assert (accounts.gateway.owner == key.owner) == bool(nodes)


def test_the_reference_has_every_setting_and_no_other():
    expected = {".".join(path) for path in VARIABLES.values()} | {f"mounts.BUCKET.{key}" for key in Mount.model_fields}
    assert set(DEFAULTS) == expected | {"placements.NAME"}
    assert all(f"`{key}`" in REFERENCE for key in User.model_fields)


@pytest.mark.parametrize("variable", [name for name, path in VARIABLES.items() if path[0] != "tls"])
def test_the_reference_states_the_true_default(variable):
    path = VARIABLES[variable]
    default = reduce(getattr, path, Sources().load())
    if stated := DEFAULTS[".".join(path)]:
        assert reduce(getattr, path, Sources(environment={variable: stated}).load()) == default
    else:
        assert default in (None, ())


def test_the_manual_has_every_metric_and_no_other():
    families = [family for metric in vars(metrics).values() if hasattr(metric, "_name") for family in metric.describe()]
    names = {family.name + "_total" * (family.type == "counter") for family in families}
    assert set(re.findall(r"`(s3gw_\w+)`", (ROOT / "docs/operations.md").read_text())) == names
