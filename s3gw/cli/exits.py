"""How a command ends. Only a bug in the program shows a traceback."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

from s3gw.files import InputError
from s3gw.neofs.errors import NeoFsError

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


class Failure(Exception):
    """The work could not be done, for a reason that the message gives."""


@contextmanager
def reported() -> Iterator[None]:
    """Turn an expected error into its message and its exit code."""
    try:
        yield
    except (KeyboardInterrupt, click.Abort):
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        raise  # click ends quietly.
    except (InputError, Failure, NeoFsError, OSError) as error:
        click.echo(f"Error: {explain(error)}".replace("\n", "\n       "), err=True)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)


def explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) or type(error).__name__
