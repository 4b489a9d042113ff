"""Heads that aiohttp alone would refuse, wherever on a connection they come and however they are cut."""

import asyncio
import logging
import ssl
from itertools import pairwise
from unittest.mock import Mock

import pytest
from aiohttp.http import HttpProcessingError, HttpRequestParser
from hypothesis import given
from hypothesis import strategies as st

from s3gw.api.http.mending import MendingParser

pytestmark = pytest.mark.backends("embedded")

ODD = "GET /é HTTP/1.1\r\nHost: h\r\nUser-Agent: a\r\nuser-agent: b\r\n\r\n".encode()


def with_body(target, body):
    return f"PUT {target} HTTP/1.1\r\nHost: h\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body


def chunked(body):
    return b"PUT /chunked HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n" % (len(body), body)


LAST_CHUNK = b"0\r\n\r\n"
# Each request, with its target and its body. The bodies look like requests.
REQUESTS = [
    (ODD, "/é", b""),
    (b"GET /plain HTTP/1.1\r\nHost: h\r\n\r\n", "/plain", b""),
    (with_body("/sized", ODD), "/sized", ODD),
    (with_body("/ü", ODD), "/ü", ODD),
    (chunked(ODD) + LAST_CHUNK, "/chunked", ODD),
]


def parse(pieces):
    """The target and the body of each request, up to the first that is refused."""

    def new_parser():
        return HttpRequestParser(Mock(), Mock(), 1 << 16)

    parser, messages = MendingParser(new_parser(), new_parser), []
    try:
        for piece in pieces:
            messages += parser.feed_data(piece)[0]
    except HttpProcessingError:
        pass
    return [(message.path, body.read_nowait()) for message, body in messages]


def cut(data, places):
    places = sorted({0, len(data), *(place % len(data) for place in places)})
    return [data[start:end] for start, end in pairwise(places)]


cuts = st.lists(st.integers(0, 1000), max_size=6)


@given(st.lists(st.tuples(st.sampled_from(REQUESTS), cuts), max_size=5))
def test_requests_that_come_one_after_another_all_pass(sent):
    pieces = []
    for (data, _, _), places in sent:
        whole = data.removesuffix(LAST_CHUNK)
        pieces += cut(whole, places) + [LAST_CHUNK] * (whole != data)
    assert parse(pieces) == [(target, body) for (_, target, body), _ in sent]


@given(st.lists(st.sampled_from(REQUESTS), min_size=1, max_size=5), st.data())
def test_pipelined_requests_are_never_misread(sent, data):
    stream = b"".join(each[0] for each in sent)
    starts = [index for index in range(len(stream)) if stream.startswith((b"GET ", b"PUT "), index)]
    parsed = parse(cut(stream, data.draw(cuts) + data.draw(st.lists(st.sampled_from(starts)))))
    assert [target for target, _ in parsed] == [target for _, target, _ in sent][: len(parsed)]
    assert all(body.startswith(read) for (_, read), (_, _, body) in zip(parsed, sent, strict=False))


@pytest.mark.parametrize("line", ["Host: other", "Content-Length: 0", "Transfer-Encoding: chunked", "Bad Name: x"])
async def test_mending_lets_nothing_else_through(gateway, line):
    head = f"PUT /é HTTP/1.1\r\nHost: h\r\nContent-Length: 0\r\nUser-Agent: a\r\nUser-Agent: b\r\n{line}\r\n\r\n"
    assert (await gateway.send(head.encode())).error == (400, "BadRequest")


async def test_a_refused_head_is_not_awaited_for_ever(gateway):
    assert (await gateway.send("GET /é HTTP/1.1\r\n".encode() + b"a: b\r\n" * 9000)).error == (400, "BadRequest")


async def test_a_connection_goes_on_after_a_large_mended_upload(gateway, bucket):
    data = b"x" * (3 << 20)
    async with gateway.connect() as connection:
        for key in ("plain", "é", "ü"):
            connection.send(gateway.head("PUT", f"/{bucket}/{key}", data) + data)
            assert (await connection.response()).status == 200
            connection.send(gateway.head("GET", f"/{bucket}/{key}"))
            assert (await connection.response()).body == data


async def test_tls_on_the_plain_port_is_logged_as_that(gateway, caplog):
    caplog.set_level(logging.INFO)
    for _ in range(2):
        with pytest.raises((ssl.SSLError, ConnectionError)):
            await asyncio.open_connection("127.0.0.1", gateway.port, ssl=ssl.create_default_context())
    (warning,) = (record.getMessage() for record in caplog.records if record.levelno == logging.WARNING)
    assert warning.startswith("127.0.0.1 sent TLS to the plain HTTP port.")
    assert [record.fields["remote"] for record in caplog.records if record.name == "s3gw.access"] == ["127.0.0.1"] * 2
