"""Where a test also runs on `frostfs-real`, the real node sets the rule."""

import asyncio
import fcntl
import os
from hashlib import sha256

import pytest

from s3gw.neofs.frostfs.patching import PATCH_VERB
from s3gw.neofs.ids import to_text
from s3gw.neofs.pb import object_pb2, refs_pb2, session_pb2
from s3gw.neofs.pb.frostfs import object_pb2 as frostfs_pb2
from s3gw.neofs.pb.object_pb2 import COMMON_PREFIX, NOT_PRESENT, NUM_GT, STRING_EQUAL, STRING_NOT_EQUAL
from s3gw.neofs.signed.tzhash import TillichZemor
from tests.node.kit import EXPIRATION, KEY, STRANGER, StatusError, carrying, envelope, new_header, oid, sign

pytestmark = pytest.mark.backends("frostfs", "frostfs-0.35", "frostfs-real")
ours = pytest.mark.backends("frostfs", "frostfs-0.35")
of_2024 = pytest.mark.backends("frostfs")

PUT = session_pb2.ObjectSessionContext.PUT
UNKNOWN = bytes(range(1, 33))


def refused(text):
    return pytest.raises(StatusError, match=text)


def while_storing(site, code):
    return refused(f"^{code}" if site.kind == "frostfs" else f"^1024 incomplete object PUT by placement.*code = {code}")


class TestReads:
    @pytest.mark.parametrize("link", [True, False])
    async def test_a_split_object_is_assembled_unless_the_read_is_raw_or_local(self, caller, link):
        parent, members, split_id = await caller.split(b"one", b"", b"three", link=link)
        info = object_pb2.SplitInfo(
            split_id=split_id.bytes, last_part=oid(members[2]), link=oid(members[3]) if link else None
        )
        assert await caller.get(parent) == b"onethree"
        assert (await caller.head(parent, raw=True)).split_info == info
        for raw, ttl in ((True, 2), (False, 1)):
            get = object_pb2.GetRequest(address=caller.address(parent), raw=raw)
            span = object_pb2.GetRangeRequest(address=caller.address(parent), raw=raw, range={"length": 1})
            assert (await caller.call("object.Get", object_pb2.GetResponse, get, ttl=ttl))[0].split_info == info
            assert (await caller.call("object.GetRange", object_pb2.GetRangeResponse, span, ttl=ttl))[
                0
            ].split_info == info

    async def test_a_short_header(self, caller):
        short = (await caller.head(await caller.put(b"abc"), main_only=True)).short_header
        assert (short.owner_id.value, short.payload_length) == (KEY.owner, 3)
        assert short.payload_hash.sum == sha256(b"abc").digest()

    @pytest.mark.parametrize(("offset", "length", "status"), [(0, 0, "1024 zero range length"), (2, 2, "2053")])
    async def test_a_bad_range(self, caller, offset, length, status):
        address = caller.address(await caller.put(b"abc"))
        request = object_pb2.GetRangeRequest(address=address, range={"offset": offset, "length": length})
        with refused(status):
            await caller.call("object.GetRange", object_pb2.GetRangeResponse, request)

    @ours
    async def test_an_empty_range_has_no_hash(self, caller):
        address = caller.address(await caller.put(b"abc"))
        request = object_pb2.GetRangeHashRequest(address=address, ranges=[{}], type=refs_pb2.SHA256)
        with refused("1024 zero range length"):
            await caller.call("object.GetRangeHash", object_pb2.GetRangeHashResponse, request)

    async def test_what_only_neofs_has_is_refused(self, caller):
        request = object_pb2.GetRequest(address=caller.address(await caller.put(b"abc")), payload_only=True)
        with refused("^1026|^1024 wrong signature"):
            await caller.call("object.Get", object_pb2.GetResponse, request)
        with refused("^1026|^1024 wrong signature"):
            await caller.put(first=oid(UNKNOWN))
        with refused("^1024"):
            await caller.put(kind=object_pb2.LINK)

    async def test_every_filter(self, caller):
        header = new_header(caller.id, b"abc", {"Path": "/a/1", "Size": "7"})
        header.version.minor, header.creation_epoch = 11, 77
        header.homomorphic_hash.type, header.homomorphic_hash.sum = refs_pb2.TZ, TillichZemor(b"abc").digest()
        plain = await caller.store(sign(header), b"abc")
        parent, members, split_id = await caller.split(b"1", b"2", attributes={"Path": "/b"})
        lock, tombstone = await caller.lock(plain), await caller.tombstone(await caller.put(b"", {"Path": "/a/2"}))
        everything = {plain, parent, *members, lock, tombstone}
        cases = [
            ((), everything),
            (("Path", STRING_EQUAL, "/b"), {parent}),
            (("Path", STRING_NOT_EQUAL, "/b"), {plain}),
            (("Path", COMMON_PREFIX, "/a"), {plain}),
            (("Path", COMMON_PREFIX, ""), {plain, parent}),
            (("Path", NOT_PRESENT, ""), everything - {plain, parent}),
            (("Size", NUM_GT, "1"), set()),
            (("$Object:ROOT", 0, ""), {plain, parent}),
            (("$Object:PHY", 0, ""), everything - {parent}),
            (("$Object:version", STRING_EQUAL, "v2.11"), {plain}),
            (("$Object:objectID", STRING_EQUAL, to_text(parent)), {parent}),
            (("$Object:containerID", STRING_EQUAL, to_text(caller.id)), everything),
            (("$Object:ownerID", STRING_EQUAL, to_text(KEY.owner)), everything),
            (("$Object:ownerID", NOT_PRESENT, ""), set()),
            (("$Object:creationEpoch", STRING_EQUAL, "77"), {plain}),
            (("$Object:payloadLength", STRING_EQUAL, "3"), {plain}),
            (("$Object:payloadHash", STRING_EQUAL, sha256(b"12").hexdigest()), {parent}),
            (("$Object:homomorphicHash", STRING_EQUAL, header.homomorphic_hash.sum.hex()), {plain}),
            (("$Object:objectType", STRING_NOT_EQUAL, "REGULAR"), {lock, tombstone}),
            (("$Object:split.parent", STRING_EQUAL, to_text(parent)), set(members[1:])),
            (("$Object:split.splitID", STRING_EQUAL, str(split_id)), set(members)),
            (("$Object:ec.parent", STRING_EQUAL, to_text(plain)), set()),
        ]
        for test, expected in cases:
            assert await caller.search(*filter(None, [test])) == expected, test
        assert await caller.search(("Path", COMMON_PREFIX, "/"), ("$Object:PHY", 0, "")) == {plain}


class TestPut:
    async def test_an_unsound_object_is_refused(self, caller):
        def spoiled(change):
            change(header := new_header(caller.id, b"abc"))
            return sign(header)

        sound = sign(new_header(caller.id, b"abc"))
        cases = [
            (sound, b"abd"),
            (sound, b"ab"),
            (sound, b"abcd"),
            (sound._replace(id=UNKNOWN), b"abc"),
            (sign(sound.header, STRANGER), b"abc"),
            (spoiled(lambda header: header.attributes.add(key="Empty")), b"abc"),
            (spoiled(lambda header: header.attributes.add(key="Nonce", value="again")), b"abc"),
            (spoiled(lambda header: header.attributes.add(key=EXPIRATION, value="0")), b"abc"),
            (spoiled(lambda header: header.attributes.add(key=EXPIRATION, value="soon")), b"abc"),
            (spoiled(lambda header: header.ClearField("payload_hash")), b"abc"),
            (spoiled(lambda header: setattr(header, "payload_length", 1 << 40)), b"abc"),
            (spoiled(lambda header: header.split.parent_header.CopyFrom(sound.header)), b"abc"),
        ]
        for signed, payload in cases:
            with refused("^1024"):
                await caller.store(signed, payload)
        assert not await caller.search()

    async def test_the_payload_hash_may_be_homomorphic(self, caller):
        header = new_header(caller.id, b"abc")
        header.payload_hash.type, header.payload_hash.sum = refs_pb2.TZ, TillichZemor(b"abc").digest()
        with refused("incorrect payload checksum"):
            await caller.store(sign(header), b"abd")
        assert await caller.get(await caller.store(sign(header), b"abc")) == b"abc"

    @ours
    async def test_a_link_that_could_not_be_served_is_refused(self, caller):
        first, loose = await caller.put(b"1"), await caller.put(b"2")
        for children, whole, problem in (([first, loose], b"12", "before it"), ([first], b"12", "add up")):
            with refused(problem):
                await caller.put(children=map(oid, children), **carrying(sign(new_header(caller.id, whole))))

    @pytest.mark.parametrize("size", [0, 1000, 2500])
    async def test_the_node_cuts_and_signs_under_a_session(self, caller, site, size):
        payload, draft = os.urandom(size), new_header(caller.id, attributes={"Path": "/cut"})
        object_id = await caller.send({"header": draft}, payload, session_token=await caller.session(PUT))
        header = (await caller.head(object_id)).header.header
        assert await caller.get(object_id) == payload
        assert await caller.search(("$Object:ROOT", 0, "")) == {object_id}
        assert (header.owner_id.value, header.payload_hash.sum) == (KEY.owner, sha256(payload).digest())
        assert header.attributes == draft.attributes
        if not site.is_real:
            assert len(await caller.search(("$Object:PHY", 0, ""))) == (4 if size > 1000 else 1)
            assert header.homomorphic_hash.sum == (b"" if site.kind == "frostfs" else TillichZemor(payload).digest())

    async def test_the_node_signs_nothing_without_a_session_of_its_own(self, caller):
        with refused("^1024 .*session token is missing"):
            await caller.send({"header": new_header(caller.id)}, b"abc")
        with refused("^4096"):
            await caller.send({"header": new_header(caller.id)}, b"", session_token=await caller.session(PUT, False))

    @ours
    async def test_an_expired_session(self, caller, clock):
        token = await caller.session(PUT)
        clock.pass_epochs(11)
        with refused("^4097"):
            await caller.send({"header": new_header(caller.id)}, b"", session_token=token)

    @pytest.mark.backends("frostfs-0.35")
    async def test_the_eleventh_put_at_once_is_refused(self, caller, tmp_path):
        with (tmp_path / "node" / "write.lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # No Put ends meanwhile.
            puts = [asyncio.create_task(caller.put()) for _ in range(11)]
            await asyncio.wait(puts, timeout=10, return_when=asyncio.FIRST_COMPLETED)
        outcomes = await asyncio.gather(*puts, return_exceptions=True)
        refusals = [str(error) for error in outcomes if isinstance(error, Exception)]
        assert refusals == ["1024 incomplete object PUT by placement []"]

    @of_2024
    async def test_put_single(self, caller):
        signed = sign(new_header(caller.id, b"abc"))

        async def put(payload, copies):
            whole = {"object_id": oid(signed.id), "signature": signed.signature, "header": signed.header}
            request = frostfs_pb2.PutSingleRequest(object={**whole, "payload": payload}, copies_number=copies)
            await caller.peer.send("object.PutSingle", envelope(request))

        with refused("incorrect payload checksum"):
            await put(b"abd", [])
        with refused("only one copy"):
            await put(b"abc", [2])
        await put(b"abc", [1])
        assert await caller.get(signed.id) == b"abc"


class TestRemoval:
    async def test_a_tombstone_takes_its_members_and_nothing_else(self, caller, site):
        parent, members, _ = await caller.split(b"1", b"2")
        signed = sign(new_header(caller.id))
        tombstone = await caller.tombstone(parent, await caller.store(signed), UNKNOWN)
        assert await caller.search() == {tombstone, *members}
        with refused("^2052"):
            await caller.get(parent)
        with while_storing(site, 2052):
            await caller.store(signed)

    async def test_a_lock_holds_its_members_and_nothing_else(self, caller, site):
        parent, members, _ = await caller.split(b"1", b"2")
        lock = await caller.lock(parent)
        with while_storing(site, 2050):
            await caller.tombstone(parent)
        with while_storing(site, 2051):
            await caller.lock(lock)
        with refused("^1024"):
            await caller.tombstone(lock)
        await caller.tombstone(members[0])

    async def test_a_malformed_tombstone_or_lock_is_refused(self, caller):
        body = frostfs_pb2.Tombstone(expiration_epoch=10**6, members=[oid(UNKNOWN)]).SerializeToString()
        for kind, payload, attributes, problem in (
            (object_pb2.TOMBSTONE, b"", {EXPIRATION: "1000000"}, "empty payload"),
            (object_pb2.TOMBSTONE, b"\xff", {EXPIRATION: "1000000"}, ""),
            (object_pb2.TOMBSTONE, body, {}, "missing expiration"),
            (object_pb2.TOMBSTONE, body, {EXPIRATION: "1000001"}, "different expiration"),
            (object_pb2.LOCK, b"", {EXPIRATION: "1000000"}, "empty payload"),
            (object_pb2.LOCK, b"\x10\x01", {EXPIRATION: "1000000"}, "missing locked members"),
        ):
            with refused(f"^1024 .*{problem}"):
                await caller.put(payload, attributes, kind)

    @pytest.mark.parametrize("link", [True, False])
    async def test_delete_names_every_member(self, caller, link):
        parent, members, split_id = await caller.split(b"1", b"2", link=link)
        request = object_pb2.DeleteRequest(address=caller.address(parent))
        (answer,) = await caller.call("object.Delete", object_pb2.DeleteResponse, request)
        tombstone = frostfs_pb2.Tombstone.FromString(await caller.get(answer.tombstone.object_id.value))
        assert sorted(member.value for member in tombstone.members) == sorted([parent, *members])
        assert tombstone.split_id == split_id.bytes
        assert await caller.search() == {answer.tombstone.object_id.value}

    async def test_delete_of_what_is_unknown_or_removed(self, caller):
        await caller.tombstone(removed := await caller.put())
        for target, status in ((UNKNOWN, "^2049"), (removed, "^2052")):
            with refused(status):
                await caller.peer.send(
                    "object.Delete", envelope(object_pb2.DeleteRequest(address=caller.address(target)))
                )

    @ours
    async def test_objects_locks_and_tombstones_expire(self, caller, site, clock):
        soon = str(caller.network.epoch + 1)
        plain, locked = [await caller.put(b"", {EXPIRATION: soon}) for _ in range(2)]
        new_spelling = await caller.put(b"", {"__SYSTEM__EXPIRATION_EPOCH": soon})
        lock = await caller.lock(locked, epochs=3)
        await caller.tombstone(removed := await caller.put(), epochs=1)
        clock.pass_epochs(2)
        inert = set() if site.kind == "frostfs" else {new_spelling}
        assert await caller.search() == {locked, lock} | inert
        for gone in (plain, removed):
            with refused("^2049"):
                await caller.head(gone)
        clock.pass_epochs(2)
        assert await caller.search() == inert


@of_2024
class TestPatch:
    async def patch(self, caller, object_id, edits, verb=PATCH_VERB, later=None, **first):
        bodies = [
            frostfs_pb2.PatchRequest(patch={"source_range": {"offset": offset, "length": length}, "chunk": chunk})
            for offset, length, chunk in edits
        ]
        bodies = [frostfs_pb2.PatchRequest(address=caller.address(object_id), **first), *bodies, *filter(None, [later])]
        token = await caller.session(verb)
        return (await caller.call("object.Patch", frostfs_pb2.PatchResponse, *bodies, session_token=token))[0].object_id

    @pytest.mark.parametrize(
        ("edits", "expected"),
        [
            ([], b"0123456789"),
            ([(10, 0, b"ab")], b"0123456789ab"),
            ([(0, 10, b"")], b""),
            ([(0, 0, b"<"), (2, 5, b"x"), (7, 0, b"y"), (9, 1, b">")], b"<01xy78>"),
            ([(1, 8, b"z" * 3000)], b"0" + b"z" * 3000 + b"9"),
        ],
        ids=["none", "append", "all", "several", "grows past a piece"],
    )
    async def test_the_payload(self, caller, edits, expected):
        original, _, _ = await caller.split(b"0123", b"456789")
        assert await caller.get((await self.patch(caller, original, edits)).value) == expected
        assert await caller.get(original) == b"0123456789"

    @pytest.mark.parametrize(("replace", "expected"), [(False, {"A": "1", "B": "3"}), (True, {"B": "3"})])
    async def test_the_attributes(self, caller, replace, expected):
        original, new = await caller.put(b"", {"A": "1", "B": "2"}), [{"key": "B", "value": "3"}]
        patched = await self.patch(caller, original, [], new_attributes=new, replace_attributes=replace)
        attributes = (await caller.head(patched.value)).header.header.attributes
        assert {each.key: each.value for each in attributes if each.key != "Nonce"} == expected

    async def test_a_refused_patch_leaves_nothing_behind(self, caller):
        original, long = await caller.put(b"0123456789"), (0, 5, b"z" * 3000)
        await caller.tombstone(removed := await caller.put())
        before = await caller.search()
        for target, edits, options, status in (
            (original, [long, (10, 1, b"")], {}, "^2053"),
            (original, [long, (4, 1, b"")], {}, "must ascend"),
            (original, [long], {"later": frostfs_pb2.PatchRequest(replace_attributes=True)}, "first message"),
            (original, [], {"verb": PUT}, "^2048"),
            (UNKNOWN, [], {}, "^2049"),
            (removed, [], {}, "^2052"),
        ):
            with refused(status):
                await self.patch(caller, target, edits, **options)
        assert await caller.search() == before
