"""The ways in which FrostFS nodes of different ages differ."""

from collections.abc import Mapping
from dataclasses import dataclass

from s3gw.neofs.frostfs.objects import NEW_PREFIX, OLD_PREFIX


@dataclass(frozen=True, slots=True)
class Release:
    prefixes: tuple[str, ...]
    """Those that make an attribute a system one. The first is written, and wins."""
    has_2024_calls: bool
    """PutSingle, Patch, and a list for `copies_number`."""
    wraps_storage_refusals: bool
    """What is refused only while it is stored is reported as INTERNAL, with its code in the text."""
    put_workers: int | None
    """A Put that finds them all busy is refused."""
    homomorphic_hashing: bool
    """The network's setting. With it on, the node cuts only about 1 MB a second."""

    def system_value(self, attributes: Mapping[str, str], name: str) -> str | None:
        return next((attributes[prefix + name] for prefix in self.prefixes if prefix + name in attributes), None)


RELEASE_0_35 = Release(
    (OLD_PREFIX,), has_2024_calls=False, wraps_storage_refusals=True, put_workers=10, homomorphic_hashing=True
)
RELEASE_2024 = Release(
    (NEW_PREFIX, OLD_PREFIX),
    has_2024_calls=True,
    wraps_storage_refusals=False,
    put_workers=None,
    homomorphic_hashing=False,
)
