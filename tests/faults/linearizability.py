"""Decides whether a history of one key could have happened one operation at a time. Pure.

It searches depth first for an order that respects real time, and never visits a state twice.
"""

from typing import NamedTuple

ANY = object()
"""As `expects`: the operation has no condition."""
KEEP = object()
"""As `writes`: it changes nothing."""


class Operation(NamedTuple):
    """One that ended with a known outcome. A value of None stands for an absent key."""

    start: int
    end: int
    expects: object = ANY
    holds: bool = True
    """Whether the key had the value that it `expects`. A read expects what it returned."""
    writes: object = KEEP


def is_linearizable(history):
    history = sorted(history, key=lambda operation: operation.start)
    stack, seen = [(frozenset(range(len(history))), None)], set()
    while stack:
        left, value = stack.pop()
        if not left:
            return True
        first_end = min(history[index].end for index in left)
        for index in left:
            operation = history[index]
            fits = operation.expects is ANY or (operation.expects == value) == operation.holds
            state = left - {index}, value if operation.writes is KEEP else operation.writes
            if fits and operation.start < first_end and state not in seen:
                seen.add(state)
                stack.append(state)
    return False
