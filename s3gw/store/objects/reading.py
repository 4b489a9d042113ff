"""Finding a version and streaming its bytes."""

from collections.abc import AsyncGenerator, Callable, Iterator, Sequence
from contextlib import aclosing
from functools import partial
from typing import NamedTuple

from s3gw.lru import Lru
from s3gw.neofs.backend import Attributes, Lead, Piece, Span
from s3gw.neofs.errors import Corrupt, ObjectNotFound
from s3gw.neofs.ids import ObjectId
from s3gw.store.buckets.handle import Bucket
from s3gw.store.downloads.payloads import Payloads
from s3gw.store.errors import InvalidRange, IsDeleteMarker, NoSuchKey, NoSuchVersion, Superseded, Unsupported
from s3gw.store.format import foreign
from s3gw.store.format.documents import Document, from_meta, load_checksum, load_details, load_seal
from s3gw.store.format.key_state import KeyState, rank
from s3gw.store.format.sealing import FRAME, SEALED_FRAME, Cipher, sealed_size
from s3gw.store.model import Algorithm, Body, Part, StoredObject
from s3gw.store.payload.copy_sources import StoredBody
from s3gw.store.rows import Row
from s3gw.store.runtime.context import Context
from s3gw.store.tables.cleanup import tidy
from s3gw.store.tables.container_tables import Volume
from s3gw.store.tables.multipart_plans import load_plan

_CACHED_PARTS = 100_000
_FIND_ATTEMPTS = 4
_REPLACED = "The object was replaced or deleted while it was being read."


async def _document(volume: Volume, row: Row, describe_foreign: Callable[[Attributes], Document]) -> Document:
    if row.foreign:
        return describe_foreign(await volume.keys.header(row))
    return from_meta(await volume.keys.meta(row))


async def describe(volume: Volume, state: KeyState, row: Row) -> StoredObject:
    """A version with its notes applied."""
    document = await _document(volume, row, foreign.describe_version)
    if state.notes_by_target:
        # Notes of other tools do not say what they set, so each of those is read.
        notes = {note.id if note.foreign else note.etag: note for note in state.notes_on(row)}
        for note in sorted(notes.values(), key=rank):
            document |= await _document(volume, note, foreign.describe_note)
    checksum = load_checksum(document.get("checksum"), volume.context.keyring)
    return StoredObject(row, load_details(document), checksum, load_seal(document))


class Segment(NamedTuple):
    """The frames of one encrypted part that a range touches."""

    nonce: str
    stored: Span
    first_frame: int
    wanted: Span
    """Within the plaintext of those frames."""


def segments(parts: Sequence[tuple[str, int]], span: Span) -> Iterator[Segment]:
    """`parts` are nonces with plaintext sizes."""
    plain_start = stored_start = 0
    for nonce, size in parts:
        start, end = max(span.offset - plain_start, 0), min(span.offset + span.length - plain_start, size)
        if start < end:
            first = start // FRAME
            stored_end = min(-(-end // FRAME) * SEALED_FRAME, sealed_size(size))
            stored = Span(stored_start + first * SEALED_FRAME, stored_end - first * SEALED_FRAME)
            yield Segment(nonce, stored, first, Span(start - first * FRAME, end - start))
        plain_start += size
        stored_start += sealed_size(size)


class Reader:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._parts: Lru[ObjectId, Sequence[Part]] = Lru(_CACHED_PARTS)
        self._payloads = Payloads(context)

    def close(self) -> None:
        self._payloads.close()

    async def find(
        self, bucket: Bucket, key: str, version_id: str | None = None, *, to_read: bool = False
    ) -> StoredObject:
        """`to_read` says that its bytes are wanted next, so that a guess at them may travel with the search."""
        volume, sightings = bucket.volume, self._context.sightings
        is_far = version_id is None and volume.backend.distance
        if is_far and to_read and not bucket.has_found(key) and (guess := sightings.last(volume.container.id, key)):
            self._payloads.guess(volume, guess)
        for _ in range(_FIND_ATTEMPTS):
            state = await bucket.look_at(key, meta=True)
            await tidy(volume, volume.keys, state)
            try:
                stored = await describe(volume, state, _choose(state, version_id))
                if is_far:
                    sightings.note_object(volume.container.id, stored)
                return stored
            except ObjectNotFound:
                continue
            except (NoSuchKey, NoSuchVersion):
                sightings.forget(volume.container.id, key)
                await bucket.witness.require()
                raise
        raise Superseded(_REPLACED)

    async def versions(self, bucket: Bucket, key: str) -> Sequence[Row]:
        """With the delete markers, newest first."""
        return (await bucket.volume.keys.state(key)).versions

    def check_key(self, stored: StoredObject, customer_key: bytes | None) -> None:
        self._context.keyring.object_key(stored.seal, customer_key)

    async def parts(self, bucket: Bucket, stored: StoredObject) -> Sequence[Part]:
        """Empty unless the object came from a multipart upload. Their ETags are not kept."""
        row = stored.row
        if not row.parts:
            return ()
        if parts := self._parts.get(row.id):
            return parts
        try:
            plan = await load_plan(bucket.volume, row.ref, order=row.order)
        except ObjectNotFound:
            plan = None
        if plan is None:
            raise Superseded(_REPLACED)
        keyring = self._context.keyring
        parts = [
            Part(number, size, "", load_checksum(checksum, keyring), row.modified, nonce)
            for number, size, nonce, checksum in plan.parts
        ]
        self._parts.put(row.id, parts, len(parts))
        return parts

    async def open(
        self,
        bucket: Bucket,
        stored: StoredObject,
        span: tuple[int, int] | None = None,
        customer_key: bytes | None = None,
    ) -> AsyncGenerator[bytes, None]:
        """Returns once the first bytes are in, so that most failures come before a status line goes out."""
        chunks = self._stream(bucket, stored, span, customer_key)
        await anext(chunks)
        return chunks

    def as_body(
        self,
        bucket: Bucket,
        stored: StoredObject,
        span: tuple[int, int] | None = None,
        customer_key: bytes | None = None,
        checksum: Algorithm | None = None,
    ) -> Body:
        self.check_key(stored, customer_key)
        size = stored.row.size if span is None else span[1]
        return StoredBody(size, partial(self._stream, bucket, stored, span, customer_key), checksum)

    async def _stream(
        self, bucket: Bucket, stored: StoredObject, span: tuple[int, int] | None, customer_key: bytes | None
    ) -> AsyncGenerator[bytes, None]:
        """Yields b"" when it has the first chunk, then the chunks: the last only once the read has ended well."""
        row = stored.row
        wanted = Span(*span) if span else Span(0, row.size)
        if min(wanted) < 0 or sum(wanted) > row.size:
            raise InvalidRange("The requested range is not satisfiable")
        key = self._context.keyring.object_key(stored.seal, customer_key)
        if wanted.length == 0:
            yield b""
            return
        volume = bucket.volume
        try:
            if row.foreign and foreign.is_encrypted(await volume.keys.header(row)):
                raise Unsupported("The object was encrypted by neofs-s3-gw, in a format that this gateway cannot open.")
            if key is None:
                source = await self._payloads.read(volume, Piece(row.id, row.size), wanted)
            else:
                source = self._decrypt(bucket, stored, wanted, key)
            missing, last = wanted.length, b""
            async with aclosing(source):
                async for chunk in source:
                    lead = chunk if isinstance(chunk, Lead) else None
                    if len(chunk) > missing or (lead and len(lead) + lead.sequel.length >= missing):
                        raise Corrupt("an object is longer than its row says")
                    if missing == wanted.length:
                        yield b""
                    missing -= len(chunk)
                    if missing:
                        yield chunk
                        missing -= lead.taken if lead else 0
                    else:
                        last += chunk
        except ObjectNotFound:
            raise Superseded(_REPLACED) from None
        if missing:
            raise Corrupt("an object is shorter than its row says")
        yield last

    async def _decrypt(
        self, bucket: Bucket, stored: StoredObject, span: Span, key: bytes
    ) -> AsyncGenerator[bytes, None]:
        parts = [(part.nonce, part.size) for part in await self.parts(bucket, stored)] or [("", stored.row.size)]
        touched = list(segments(parts, span))
        whole = Piece(stored.row.id, sum(sealed_size(size) for _, size in parts))
        start = touched[0].stored.offset
        source = await self._payloads.read(bucket.volume, whole, Span(start, sum(touched[-1].stored) - start))
        buffered = b""
        async with aclosing(source):
            for segment in touched:
                cipher = Cipher(key, segment.nonce)
                frame, (skip, left), unread = segment.first_frame, segment.wanted, segment.stored.length
                while unread:
                    ready = unread if len(buffered) >= unread else len(buffered) // SEALED_FRAME * SEALED_FRAME
                    if not ready:
                        if (chunk := await anext(source, None)) is None:
                            raise Corrupt("an object is shorter than its row says")
                        buffered += chunk
                        continue
                    plain = await self._context.compute(partial(cipher.open, frame), buffered[:ready])
                    plain = plain[skip : skip + left]
                    buffered, unread, frame = buffered[ready:], unread - ready, frame + ready // SEALED_FRAME
                    skip, left = 0, left - len(plain)
                    yield plain
            # Its end is where its checks are.
            if buffered or await anext(source, b""):
                raise Corrupt("an object is longer than its row says")


def _choose(state: KeyState, version_id: str | None) -> Row:
    if version_id is None:
        if state.current is None:
            raise NoSuchKey(state.newest)
        return state.current
    row = state.version(version_id)
    if row is None:
        raise NoSuchVersion("The specified version does not exist.")
    if row.is_marker:
        raise IsDeleteMarker(row)
    return row
