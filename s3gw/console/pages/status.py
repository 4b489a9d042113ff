"""The state of the network and of the gateway, for the admin."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply
from s3gw.console.health import HISTORY_SECONDS, Grade, Report, Totals
from s3gw.console.visit import Page, Visit
from s3gw.store import RECORDS

BAR_SECONDS = 60
BARS = HISTORY_SECONDS // BAR_SECONDS
_LARGEST_SHOWN = 100
_ORDER: tuple[Grade, ...] = ("bad", "warning", "unknown", "good")


class Chart(NamedTuple):
    bars: list[float]
    """Oldest first. The last one ends now."""

    @property
    def total(self) -> int:
        return round(sum(self.bars))


def chart(history: Sequence[Totals], counter: str) -> Chart:
    bars = [0.0] * BARS
    for before, after in pairwise(history):
        if (age := int((history[-1].time - after.time) // BAR_SECONDS)) in range(BARS):
            bars[-1 - age] += max(getattr(after, counter) - getattr(before, counter), 0)
    return Chart(bars)


def overall_grade(report: Report) -> Grade:
    """A node that the gateway has no way to is no fault."""
    readings = (report.nodes, report.balances, report.findings)
    grades = {each.grade for reading in readings for each in reading.value or ()} - {"unknown"}
    grades |= {"bad" if reading.problem else "unknown" for reading in readings if reading.problem or not reading.taken}
    return min(grades, key=_ORDER.index, default="good")


async def _show(visit: Visit) -> Reply:
    if not visit.is_admin:
        raise S3Error(Code.AccessDenied, "Only the gateway's admin can see its status.")
    report = await visit.console.health.report()
    buckets = report.buckets.value or ()
    return visit.render(
        "status",
        report=report,
        records=RECORDS,
        grade=overall_grade(report),
        findings=sorted(report.findings.value or (), key=lambda finding: _ORDER.index(finding.grade)),
        largest=sorted(buckets, key=lambda each: -each.usage.stored if each.usage else -(1 << 63))[:_LARGEST_SHOWN],
        charts={counter: chart(report.history, counter) for counter in Totals._fields[1:]},
    )


PAGE = Page(_show)
