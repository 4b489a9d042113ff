import json
import logging
import os
import sys

from prometheus_client import REGISTRY

from s3gw.cli.logs import BackgroundHandler, JsonFormat, TextFormat


def record(message, **fields):
    return logging.makeLogRecord(
        {"name": "s3gw", "levelname": "INFO", "msg": message, "fields": fields, "created": 86400.25, "msecs": 250}
    )


def test_text_keeps_a_record_on_one_line_whatever_it_holds():
    line = TextFormat().format(record("two\nlines", key='a "b"\n', plain="c/d", empty="", status=200, sent=0))
    assert line == r'1970-01-02T00:00:00.250Z INFO    two\nlines key="a \"b\"\n" plain=c/d status=200 sent=0'


def test_json_has_the_fields_and_the_exception():
    entry = record("failed", request_id="42")
    try:
        raise ValueError("the cause")
    except ValueError:
        entry.exc_info = sys.exc_info()
    parsed = json.loads(JsonFormat().format(entry))
    assert parsed.pop("exception").endswith("ValueError: the cause")
    expected = {"time": "1970-01-02T00:00:00.250Z", "level": "info", "logger": "s3gw", "message": "failed"}
    assert parsed == expected | {"pid": os.getpid(), "request_id": "42"}


def test_a_reader_that_stalls_costs_counted_lines_and_blocks_nobody():
    reading, writing = os.pipe()
    handler = BackgroundHandler(writing)
    dropped_before = REGISTRY.get_sample_value("s3gw_dropped_log_lines_total")
    for number in range(30_000):
        handler.emit(record(f"{number:099}"))
    dropped = REGISTRY.get_sample_value("s3gw_dropped_log_lines_total") - dropped_before
    assert dropped > 0

    with os.fdopen(reading) as pipe:
        numbers = [int(pipe.readline()) for _ in range(30_000 - int(dropped))]
        handler.finish()
        os.close(writing)
        assert pipe.read() == ""
    assert numbers == sorted(set(numbers))
