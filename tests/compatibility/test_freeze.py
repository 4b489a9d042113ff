"""A frozen folder proves nothing about a kind of row that it lacks."""

from s3gw import node
from s3gw.cli.accounts import load_accounts
from s3gw.config import Config
from s3gw.neofs.backend import Query
from s3gw.store.rows import FILE_PATH, FORMAT_VERSION, RECORD, ROW, Kind
from tests.compatibility.answers import limited_to
from tests.compatibility.freeze import fill
from tests.compatibility.test_stored_formats import FORMATS


def test_the_current_format_is_frozen():
    assert [folder.name for folder in FORMATS] == [f"format-{number + 1}" for number in range(FORMAT_VERSION)]


async def test_every_kind_of_row_and_setting_is_written(tmp_path):
    await fill(tmp_path)
    backend = await node.open_backend(tmp_path, load_accounts(Config(data=tmp_path)).gateway)
    rows = []
    for container in await backend.containers():
        for attribute in (FILE_PATH, RECORD):
            page = await backend.search(container, Query((attribute, ROW), "", prefix=True))
            rows += [(path, packed.partition(" ")[0]) for _, (path, packed) in page.hits]
    await backend.close()

    assert {kind for _, kind in rows} == {*Kind, "null-version", "null-marker", "null-removal"}
    records = {path.partition("/")[0] for path, _ in rows if not path.startswith("/")}
    assert records == {"setting", "upload", "pending", "data"}
    assert {path.split("/")[2] for path, _ in rows if path.startswith("data/")} == {"piece", "part", "joint", "plan"}
    assert {path.removeprefix("setting/") for path, _ in rows if path.startswith("setting/")} == {
        *("acl", "cors", "encryption", "lifecycle", "object-lock", "ownership"),
        *("policy", "public-access-block", "tags", "versioning", "witness"),
    }


def test_a_later_answer_may_add_fields_but_not_change_drop_or_refuse():
    recorded = {"Contents": [{"Key": "a"}]}
    assert limited_to(recorded, {"Contents": [{"Key": "a", "New": 1}], "New": 2}) == recorded
    for answer in ({"Contents": [{"Key": "b"}]}, {"Contents": [{"Key": "a"}] * 2}, {"Contents": [{}]}, {}):
        assert limited_to(recorded, answer) != recorded
    assert limited_to({}, {"Error": "AccessDenied"}) != {}
