"""Pins our bytes to exchanges that were recorded with neofs-node 0.55.0."""

import json
from hashlib import sha256
from pathlib import Path

import pytest

from s3gw.neofs import errors
from s3gw.neofs.backend import Chain, Parent, Payload, Piece
from s3gw.neofs.identity import tokens
from s3gw.neofs.identity.account import Account
from s3gw.neofs.identity.keys import PrivateKey, verify
from s3gw.neofs.identity.n3 import Secp256k1Key, verify_n3
from s3gw.neofs.ids import to_text
from s3gw.neofs.native import answers
from s3gw.neofs.native.answers import search_body
from s3gw.neofs.pb import container_pb2, envelope_pb2, netmap_pb2, object_pb2
from s3gw.neofs.placement import parse_policy
from s3gw.neofs.remote.messages import config_number
from s3gw.neofs.rpc.envelope import Signer, bare_chunk, open_response
from s3gw.neofs.signed import containers
from s3gw.neofs.signed.objects import ObjectMaker, signed_bytes
from s3gw.neofs.signed.storage import Filter, Search

VECTORS = json.loads((Path(__file__).parents[1] / "vectors/neofs-0.55.json").read_text())
KEY = PrivateKey(bytes.fromhex(VECTORS["keys"]["p256"]["private_key_hex"]))
EPOCH = 3


def recorded(description, side):
    found = [each for each in VECTORS["exchanges"] if each["description"].startswith(description)]
    return [[bytes.fromhex(message) for message in exchange[side]] for exchange in found]


def request(description):
    return envelope_pb2.Request.FromString(recorded(description, "requests")[0][0])


def response(description, kind):
    return open_response(recorded(description, "responses")[0][0], kind)[0]


def inits(description):
    bodies = [envelope_pb2.Request.FromString(messages[0]).body for messages in recorded(description, "requests")]
    return [object_pb2.PutRequest.FromString(body).init for body in bodies]


def nonce_of(header):
    return bytes.fromhex(header.split.parent_header.attributes[0].value)


def assert_same(signed, init):
    assert signed.header.SerializeToString() == init.header.SerializeToString()
    assert (signed.id, signed.signature) == (init.object_id.value, init.signature)


CONTAINER = response("create a named", container_pb2.PutResponse).container_id.value
MAKER = ObjectMaker(Account(KEY), CONTAINER, EPOCH)


def test_key_and_address():
    assert KEY.public_key.hex() == VECTORS["keys"]["p256"]["public_key_hex"]
    assert to_text(KEY.owner) == VECTORS["keys"]["p256"]["address"]


@pytest.mark.parametrize(
    ("description", "kind"),
    [("put /a/1", object_pb2.PutRequest), ("head", object_pb2.HeadRequest), ("network info", None)],
)
def test_envelope(description, kind):
    wanted = request(description)
    body = kind and kind.FromString(wanted.body)
    assert Signer(KEY, wanted.meta_header).request(body) == recorded(description, "requests")[0][0]


def test_envelope_of_a_chunk():
    signer = Signer(KEY, request("put /a/1").meta_header)
    assert b"".join(signer.chunk(b"hello world")) == recorded("put /a/1", "requests")[0][1]


def test_container():
    wanted = container_pb2.PutRequest.FromString(request("create a named").body)
    name = wanted.container.attributes[0].value
    container = containers.new_container(KEY.owner, name, {"Name": name}, parse_policy("REP 1"))
    container.nonce = wanted.container.nonce
    assert sha256(container.SerializeToString()).digest() == CONTAINER
    assert containers.contract_signature(KEY, container.SerializeToString()) == wanted.signature
    deletion = container_pb2.DeleteRequest.FromString(request("delete the container").body)
    assert containers.contract_signature(KEY, CONTAINER) == deletion.signature


def test_plain_objects():
    attributes = {"FilePath": "/a/1", "Content-Type": "text/plain"}
    assert_same(MAKER.regular(attributes, Payload.of(b"hello world")), *inits("put /a/1"))
    assert_same(MAKER.regular({"FilePath": "/a/2"}, Payload.of(b"")), *inits("put an empty object"))


def test_lock_and_tombstone():
    target = inits("put /b")[0].object_id.value
    assert_same(MAKER.lock(target, 8), *inits("lock /b"))
    assert_same(MAKER.tombstone(target, 8, {}), *inits("tombstone on a locked"))


def test_nested_split():
    def chain(description, payloads):
        pieces, wanted = [], inits(description)
        for data, init in zip(payloads, wanted, strict=True):
            signed = MAKER.piece({"Up": "u"}, len(data), sha256(data).digest(), nonce_of(wanted[0].header), pieces)
            assert_same(signed, init)
            pieces.append(Piece(signed.id, len(data)))
        return Chain(nonce_of(links[0].header.split.parent_header), tuple(pieces), sha256(b"".join(payloads)).digest())

    links = inits("nested split: a link per part")
    chains = [chain("nested split: part 1", [b"AAAA", b"BB"]), chain("nested split: part 2", [b"CCC"])]
    join = MAKER.join(chains, Parent({"FilePath": "/mp"}, sha256(b"AAAABBCCC").digest(), EPOCH), {})
    for link, init in zip([*join.inner, join.top], links, strict=True):
        assert_same(link.signed, init)
    assert join.parent == response("nested split: get", object_pb2.GetResponse).init.object_id.value


def test_search_with_a_built_cursor():
    wanted = request("search with a built cursor").body
    columns = object_pb2.SearchV2Request.FromString(wanted).attributes
    search = Search([Filter("FilePath", object_pb2.COMMON_PREFIX, "/")], columns, b"FilePath\0/a/\xff\0" + b"\xff" * 32)
    assert search_body(CONTAINER, search).SerializeToString() == wanted
    page = answers.page_of(response("search with a built cursor", object_pb2.SearchV2Response), True, search)
    row = ["/b", "1", "REGULAR", "1", sha256(b"b").hexdigest(), ""]
    assert page == ([(inits("put /b")[0].object_id.value, row)], False, True)


def test_header_and_chunks_of_a_read():
    init, *chunks = recorded("nested split: get", "responses")[0]
    found = open_response(init, object_pb2.GetResponse)[0].init
    answers.check_header(found.header, CONTAINER, found.object_id.value)
    assert verify(found.signature, signed_bytes(found.object_id.value))
    assert [bare_chunk(message) for message in (init, *chunks)] == [None, b"AAAA", b"BB", b"CCC"]


def test_network_settings():
    info = response("network information", netmap_pb2.NetworkInfoResponse).network_info
    assert info.magic_number == VECTORS["network_magic"]
    assert [config_number(info, name) for name in ("MaxObjectSize", "EpochDuration", "X")] == [64 << 20, 240, 0]


@pytest.mark.parametrize(
    ("description", "error"),
    [
        ("the same name again", errors.NameTaken),
        ("put with an empty attribute", errors.Refused),
        ("get past the end", errors.OutOfRange),
        ("nested split: tombstone on a linked piece", errors.Refused),
        ("tombstone on a locked object", errors.ObjectLocked),
        ("head of a removed object", errors.ObjectRemoved),
        ("head of an unknown object", errors.ObjectNotFound),
        ("a stranger's get", errors.AccessDenied),
        ("read a deleted container", errors.ContainerNotFound),
    ],
)
def test_statuses(description, error):
    with pytest.raises(errors.NeoFsError) as raised:
        response(description, object_pb2.PutResponse)
    assert raised.type is error


def test_secp256k1_owner():
    pytest.importorskip("coincurve")
    wanted, magic = VECTORS["keys"]["secp256k1"], VECTORS["network_magic"]
    owner = Secp256k1Key(bytes.fromhex(wanted["private_key_hex"]), magic)
    assert (owner.script.hex(), to_text(owner.owner)) == (wanted["verification_script_hex"], wanted["address"])

    (init,) = inits("secp256k1 owner: put")
    token = tokens.load(tokens.dump(init.header.session_token_v2))
    assert owner.sign(token.body.SerializeToString()) == token.signature
    assert verify_n3(token.signature, token.body.SerializeToString(), magic)
    assert not verify_n3(token.signature, token.body.SerializeToString(), magic + 1)
    maker = ObjectMaker(Account(KEY, token), init.header.container_id.value, EPOCH)
    assert_same(maker.regular({"FilePath": "/h"}, Payload.of(b"hi")), init)
