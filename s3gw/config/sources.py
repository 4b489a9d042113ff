"""Where settings come from. Flags win over the environment, which wins over the file."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from s3gw.config.model import DEFAULT_USER, TWINS, Config
from s3gw.config.problems import Location, closest, describe, settings
from s3gw.config.values import Override
from s3gw.files import InputError, read_text

VARIABLES = {"S3GW_" + "_".join(path).upper(): path for path in settings()}
USER_VARIABLES = {f"S3GW_{name.upper()}": name for name in ("access_key", "secret_key", "secret_key_file")}
_TYPOGRAPHIC = frozenset("\u201c\u201d\u2018\u2019\u201e\u00a0\u200b")


class Flag(NamedTuple):
    name: str
    setting: tuple[str, ...]
    value: str


@dataclass(frozen=True, slots=True)
class Sources:
    file: Path | None = None
    environment: Mapping[str, str] = field(default_factory=dict, repr=False)
    flags: tuple[Flag, ...] = ()

    def load(self) -> Config:
        """Read every source anew. The error has one line for each problem."""
        document = _read_toml(self.file) if self.file else {}
        origins: dict[Location, str] = {}
        for layer in (tuple(self._variables()), self.flags):
            _apply(layer, document, origins)
        self._add_user(document, origins)
        try:
            return Config.model_validate(document, context=self.file.absolute().parent if self.file else None)
        except ValidationError as failure:
            lines = [self._origin(error["loc"], origins) + describe(error) for error in failure.errors()]
        raise InputError("\n".join(lines))

    def warnings(self) -> Iterator[str]:
        """Not errors. Other software sets unknown variables too: Kubernetes does for a service named s3gw."""
        with suppress(OSError):
            if self.file and self.file.is_file() and not self.file.stat().st_size:
                yield f"{self.file} is empty, so it sets nothing"
        known = [*VARIABLES, *USER_VARIABLES, "S3GW_CONFIG"]
        names = [name.removeprefix("S3GW_") for name in known]
        for name in self.environment:
            if name.startswith("S3GW_") and name not in known:
                word = name.removeprefix("S3GW_")
                match = closest(word, names, cutoff=0.8) or next((n for n in names if word in n.split("_")), None)
                if match:
                    yield f"{name} is not a setting, and is ignored. Did you mean S3GW_{match}?"

    def _variables(self) -> Iterator[Flag]:
        # Compose files set a variable to nothing to leave it unset.
        return (Flag(name, path, value) for name, path in VARIABLES.items() if (value := self.environment.get(name)))

    def _add_user(self, document: dict[str, Any], origins: dict[Location, str]) -> None:
        """The environment's user is the admin, and replaces an entry of the file that has the same access key."""
        given = {key: Override(value) for name, key in USER_VARIABLES.items() if (value := self.environment.get(name))}
        users = document.setdefault("users", [])
        if not given or not isinstance(users, list) or not all(isinstance(user, dict) for user in users):
            return
        if len(given) != 2 or "access_key" not in given:
            raise InputError("set S3GW_ACCESS_KEY together with either S3GW_SECRET_KEY or S3GW_SECRET_KEY_FILE")
        entry = next((user for user in users if user.get("access_key") == given["access_key"]), None)
        if entry is None:
            users.append(entry := {"name": DEFAULT_USER})
        entry.pop("secret_key", None)
        entry.pop("secret_key_file", None)
        entry.update(given)
        for user in users:
            user["admin"] = user is entry
        origins.update({("users", users.index(entry), key): name for name, key in USER_VARIABLES.items()})

    def _origin(self, location: Location, origins: Mapping[Location, str]) -> str:
        name = next((name for path, name in origins.items() if location[: len(path)] == path), self.file)
        return f"{name}: " if name else ""


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        problem = "it is nested too deeply"
    except ValueError as error:
        problem = str(error)
        if _TYPOGRAPHIC.intersection(text):
            problem += ". It has curly quotes or special spaces, as word processors write: retype them"
    raise InputError(f"{path} is not valid TOML: {problem}")


def _apply(layer: tuple[Flag, ...], document: dict[str, Any], origins: dict[Location, str]) -> None:
    given = {flag.setting for flag in layer}
    for name, (*sections, key), value in layer:
        table = document
        for section in sections:
            table = table.setdefault(section, {})
        if not isinstance(table, dict):
            continue  # Validation reports it.
        for twin in next((twins for twins in TWINS if key in twins), ()):
            if (*sections, twin) not in given:
                table.pop(twin, None)
        table[key] = Override(value)
        origins[(*sections, key)] = name
