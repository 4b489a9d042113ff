"""What a check reports."""

from enum import StrEnum
from typing import NamedTuple


class Grade(StrEnum):
    OK = "ok"
    WARNING = "warn"
    FAILURE = "FAIL"


class Finding(NamedTuple):
    grade: Grade
    subject: str
    text: str
    mend: str = ""


def ok(subject: str, text: str) -> Finding:
    return Finding(Grade.OK, subject, text)


def warning(subject: str, text: str, mend: str) -> Finding:
    return Finding(Grade.WARNING, subject, text, mend)


def failure(subject: str, text: str, mend: str) -> Finding:
    return Finding(Grade.FAILURE, subject, text, mend)
