"""What a program could import from a release still imports, and takes the arguments that it took."""

import ast
import inspect
import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import s3gw
from s3gw import moves
from tests.compatibility.surface import module_paths, parameters

RELEASED = [
    pytest.param(path, names, id=f"{record.stem}-{path}")
    for record in sorted(Path(__file__).with_name("released").glob("*.jsonl"))
    for path, names in map(json.loads, record.read_text().splitlines())
]


def accepts(now, before):
    """Whether every call that suited the parameters `before` suits those of `now`."""
    in_order = [[each.rstrip("=") for each in each_list if each[0] not in ":*"] for each_list in (before, now)]
    old, new = ({each.strip(":="): each[-1] in "=" or each[0] == "*" for each in both} for both in (before, now))
    return (
        in_order[1][: len(in_order[0])] == in_order[0]
        and all(name in new and new[name] >= is_optional for name, is_optional in old.items())
        and all(is_optional for name, is_optional in new.items() if name not in old)
    )


def check(value, shape, name):
    if isinstance(shape, list):
        assert accepts(parameters(value), shape), f"{name} took {shape}"
    elif isinstance(shape, dict):
        for member, inner in shape.items():
            check(value if member == "()" else getattr(value, member), inner, f"{name}.{member}")


@pytest.mark.parametrize(("path", "names"), RELEASED)
def test_a_released_module_has_its_names(path, names):
    module = import_module(path)
    assert module is sys.modules[module.__spec__.name]
    for name, shape in names.items():
        value = getattr(module, name)
        check(value, shape, name)
        if shape is not None and inspect.isclass(value):
            assert value is getattr(sys.modules[value.__module__], value.__name__)
            assert value.__module__.removeprefix("s3gw.") not in moves.MODULES


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        (["a", "b=", ":c="], True),
        (["a", "b=", "d=", "c="], True),
        (["a=", "b=", ":c=", "**more"], True),
        (["a", "b", ":c="], False),
        (["a", "d=", "b=", ":c="], False),
        (["a", ":b=", ":c="], False),
        (["a", "b="], False),
        (["a", "b=", ":c=", ":d"], False),
    ],
)
def test_what_counts_as_taking_the_same_arguments(now, fits):
    assert accepts(now, ["a", "b=", ":c="]) == fits


def test_every_form_of_import_finds_an_old_path_in_a_new_process():
    program = """
import s3gw.neofs.channel.wire
from s3gw.store import table
from s3gw.neofs.extras import search_all
from s3gw.neofs.rpc.channel import wire
from s3gw.store.tables import row_table
assert s3gw.neofs.channel.wire is wire and table is row_table
assert search_all.__module__ == "s3gw.neofs.native.extras"
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_no_old_path_hides_a_module_of_today():
    assert not {f"s3gw.{old}" for old in moves.MODULES} & set(module_paths())


def test_our_own_code_uses_no_old_path():
    old, root = {f"s3gw.{path}" for path in moves.MODULES}, Path(s3gw.__file__).parents[1]
    for file in (file for folder in ("s3gw", "benchmarks", "tests") for file in (root / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not old & {node.module, *(f"{node.module}.{each.name}" for each in node.names)}, file
            elif isinstance(node, ast.Import):
                assert not old & {each.name for each in node.names}, file
