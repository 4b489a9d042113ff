"""The endpoints under test, as TOML files describe them: one table for each."""

import tomllib
from collections.abc import Iterable
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, HttpUrl


class Target(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    name: str
    url: HttpUrl
    access_key: str
    secret_key: str = Field(repr=False)
    region: str = "us-east-1"
    pid: int | None = None
    """The gateway's first process. With it, CPU and memory are measured, for its descendants too."""
    against: str | None = None
    """The target that this one's ratios are taken against."""
    twin: HttpUrl | None = None
    """Another gateway on the same buckets. `far` stores through it what the target is to meet for the first time."""


def load_targets(paths: Iterable[Path]) -> list[Target]:
    tables = [table for path in paths for table in tomllib.loads(path.read_text()).items()]
    names = [name for name, _ in tables]
    if not names or len(set(names)) < len(names):
        raise ValueError("expected one or more targets, each with a name of its own")
    if not all(isinstance(fields, dict) for _, fields in tables):
        raise ValueError("every setting must be under the [name] of its target")
    targets = [Target.model_validate({**fields, "name": name}) for name, fields in tables]
    for target in targets:
        if target.against not in (None, *names):
            raise ValueError(f"{target.name} is set against {target.against}, which is not among the targets")
        if target.pid is not None and not Path(f"/proc/{target.pid}").exists():
            raise ValueError(f"{target.name} names process {target.pid}, which is not running")
    return targets
