"""The plan of a multipart object: every input of its Complete, pinned before anything is linked.

NeoFS counts no references, so two parents over the same pieces die together. Whoever repeats, races or resumes a
Complete follows the plan, and so builds the same parent. Afterwards the plan tells readers where the parts lie.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from s3gw.neofs.backend import Chain, Parent
from s3gw.store.format.documents import dump_chain, load_chain
from s3gw.store.model import Json
from s3gw.store.rows import UNSTORED, Kind, Row
from s3gw.store.tables.container_tables import Volume


@dataclass(frozen=True, slots=True)
class Plan:
    order: int
    parent: Parent
    parts: Sequence[tuple[int, int, str, Json]]
    """Number, size, nonce and stored checksum."""
    rewritten: Chain | None
    """The parts as one chain, where they cannot be joined as they lie."""

    @property
    def linked_nonces(self) -> list[str]:
        return [self.rewritten.nonce.hex()] if self.rewritten else [nonce for _, _, nonce, _ in self.parts]


def plan_key(label: str) -> str:
    return f"{label}/plan"


async def pin(volume: Volume, label: str, plan: Plan) -> None:
    document = {
        "attributes": dict(plan.parent.attributes),
        "sha256": plan.parent.sha256.hex(),
        "epoch": plan.parent.epoch,
        "parts": plan.parts,
        "rewritten": plan.rewritten and dump_chain(plan.rewritten),
    }
    await volume.data.add_document(Row(UNSTORED, plan_key(label), Kind.VERSION, order=plan.order), document)


async def load_plan(volume: Volume, label: str, *, order: int | None = None, strict: bool = False) -> Plan | None:
    """The plan of the version with that `order`, or else the newest."""
    state = await volume.data.state(plan_key(label), meta=True, strict=strict)
    row = next((row for row in state.versions if order in (None, row.order)), None)
    if row is None:
        return None
    document = await volume.data.document(row)
    parent = Parent(document["attributes"], bytes.fromhex(document["sha256"]), document["epoch"])
    rewritten = document["rewritten"] and load_chain(document["rewritten"])
    return Plan(row.order, parent, document["parts"], rewritten)
