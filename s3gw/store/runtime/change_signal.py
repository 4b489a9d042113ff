"""Tells the workers of one gateway that a bucket or a setting has changed."""

import mmap
import secrets

_SIZE = 8


class ChangeSignal:
    """A few bytes of shared memory. Make it before the workers fork."""

    def __init__(self) -> None:
        self._memory = mmap.mmap(-1, _SIZE)

    def read(self) -> bytes:
        return self._memory[:_SIZE]

    def announce(self) -> None:
        # A random value needs no lock, as a counter would.
        self._memory[:_SIZE] = secrets.token_bytes(_SIZE)
