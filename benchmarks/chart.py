"""Draws a comparison as SVG: a panel for each pair of targets, and in it a bar for each workload.

Bars grow from 1x on a logarithmic scale, so twice as fast and half as fast look equally large.
"""

import math
from collections.abc import Iterator
from xml.sax.saxutils import escape

from benchmarks.results import Results

_LABELS, _PANEL, _GUTTER, _TOP, _ROW = 220, 340, 56, 56, 24
_INK, _GRID, _FASTER, _SLOWER = "#1f2328", "#d8dee4", "#1a7f8e", "#d1710b"


def draw(results: Results) -> str:
    pairs = [(name, peer) for name, peer in results.against.items() if peer]
    if not pairs:
        raise ValueError("a chart shows ratios, so some target needs an `against`")
    width, bottom = _LABELS + (_PANEL + _GUTTER) * len(pairs), _TOP + _ROW * len(results.rows)
    shapes = [f'<rect width="{width}" height="{bottom + 52}" fill="white"/>']
    for index, row in enumerate(results.rows.values()):
        shapes.append(_text(12, _TOP + _ROW * index + 16, row.title))
    for index, (name, peer) in enumerate(pairs):
        panel = "\n".join(_panel(results, name, peer, bottom))
        shapes.append(f'<g transform="translate({_LABELS + (_PANEL + _GUTTER) * index})">\n{panel}\n</g>')
    shapes.append(_text(12, bottom + 22, "Throughput as a multiple of the peer's. A black tick marks the floor."))
    shapes.append(_text(12, bottom + 40, results.caption))
    size = f'width="{width}" height="{bottom + 52}" viewBox="0 0 {width} {bottom + 52}"'
    style = f'font-family="sans-serif" font-size="12" fill="{_INK}"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>', *shapes, "</svg>\n"])


def _panel(results: Results, name: str, peer: str, bottom: int) -> Iterator[str]:
    marks = [(row.ratio(name, peer), row.floors.get(peer)) for row in results.rows.values()]
    powers = [math.log2(value) for pair in marks for value in pair if value]
    low, high = math.floor(min([-1.0, *powers])), math.ceil(max([1.0, *powers]))

    def x_of(ratio: float) -> float:
        return round((math.log2(ratio) - low) / (high - low) * (_PANEL - 50), 1)

    yield _text(0, 22, f"{name} against {peer}", 'font-weight="bold"')
    for power in range(low, high + 1):
        x = x_of(2**power)
        yield f'<path d="M{x} {_TOP - 4}V{bottom}" stroke="{_GRID}"/>'
        yield _text(
            x, _TOP - 10, f"1/{2**-power}" if power < 0 else f"{2**power}x", 'text-anchor="middle" font-size="10"'
        )
    for index, (ratio, floor) in enumerate(marks):
        y = _TOP + _ROW * index
        if ratio:
            left, right = sorted((x_of(1), x_of(ratio)))
            colour = _FASTER if ratio >= 1 else _SLOWER
            yield f'<rect x="{left}" y="{y + 5}" width="{right - left:.1f}" height="14" fill="{colour}"/>'
        if floor:
            yield f'<path d="M{x_of(floor)} {y + 2}v20" stroke="{_INK}" stroke-width="2"/>'
        yield _text(_PANEL, y + 16, f"{ratio:.2f}x" if ratio else "failed", 'text-anchor="end"')


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x}" y="{y}" {style}>{escape(text)}</text>'
