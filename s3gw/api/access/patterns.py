"""The strings of a policy, with their wildcards and `${variables}`. Matching never backtracks past a `*`."""

import re
from collections.abc import Callable
from functools import lru_cache

Values = Callable[[str], list[str]]
"""The values of a condition key."""

_VARIABLE = re.compile(r"\$\{([^}]{0,200})\}")
_LITERALS = ("*", "?", "$")


class Spellings(list[str]):
    """One value that a policy may write in several ways. A variable stands for the first."""


class Pattern:
    """A variable's value is always literal. A pattern with a variable that has no value matches nothing."""

    def __init__(self, text: str, *, has_variables: bool = False) -> None:
        # Text and variable names, in turn.
        self._pieces = _VARIABLE.split(text) if has_variables else [text]
        self._fixed: re.Pattern[str] | None = None

    @property
    def variables(self) -> list[str]:
        return [name.lower() for name in self._pieces[1::2] if name not in _LITERALS]

    def text(self, values: Values) -> str | None:
        pieces = self._resolve(values)
        return None if pieces is None else "".join(pieces)

    def matches(self, subject: str, values: Values = lambda _: []) -> bool:
        if (expression := self._fixed) is None:
            if (pieces := self._resolve(values)) is None:
                return False
            expression = _compile(pieces)
            if not self.variables:
                self._fixed = expression
        return expression.fullmatch(subject) is not None

    def _resolve(self, values: Values) -> tuple[str, ...] | None:
        pieces = self._pieces.copy()
        for index in range(1, len(pieces), 2):
            if pieces[index] not in _LITERALS:
                found = values(pieces[index].lower())
                if (len(found) != 1 and not isinstance(found, Spellings)) or len(found[0]) > 1024:
                    return None
                pieces[index] = found[0]
        return tuple(pieces)


@lru_cache(maxsize=1024)
def _compile(pieces: tuple[str, ...]) -> re.Pattern[str]:
    between_stars = [""]
    for index, piece in enumerate(pieces):
        if index % 2:
            between_stars[-1] += re.escape(piece)
        else:
            first, *rest = (".".join(map(re.escape, run.split("?"))) for run in piece.split("*"))
            between_stars[-1] += first
            between_stars += rest
    first, *rest = between_stars
    middle = "".join(f"(?>.*?{run})" for run in rest[:-1] if run)
    return re.compile(f"{first}{middle}.*{rest[-1]}" if rest else first, re.DOTALL)
