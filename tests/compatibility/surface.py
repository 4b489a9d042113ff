"""The Python surface of a release: its modules, their public names, and what each function and class takes.

A name is public if its module defines it without a leading underscore, or exports it on purpose. To record a release:

    PYTHONPATH=its/checkout python tests/compatibility/surface.py > tests/compatibility/released/COMMIT.jsonl
"""

import ast
import importlib
import inspect
import json
import pkgutil
from enum import Enum
from pathlib import Path

import s3gw

_MARKS = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**", "KEYWORD_ONLY": ":"}


def module_paths():
    found = pkgutil.walk_packages(s3gw.__path__, "s3gw.")
    return ["s3gw", *(module.name for module in found if module.name != "s3gw.__main__")]


def public_names(module):
    if module.__name__.endswith("_pb2"):
        return sorted(module.DESCRIPTOR.message_types_by_name)
    names = set(getattr(module, "__all__", ()))
    for node in ast.parse(Path(module.__file__).read_text()).body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            stored = (each for each in ast.walk(node) if isinstance(getattr(each, "ctx", None), ast.Store))
            names.update(each.id for each in stored if isinstance(each, ast.Name) and hasattr(module, each.id))
        elif isinstance(node, ast.ImportFrom):
            is_door = hasattr(module, "__path__") and node.module.startswith("s3gw.")
            names.update(each.asname or each.name for each in node.names if is_door or each.asname == each.name)
    return sorted(name for name in names if not name.startswith("_"))


def parameters(function):
    """In order. `:` marks one that is passed by keyword alone, and `=` one that may be left out."""
    return [
        _MARKS.get(each.kind.name, "") + each.name + "=" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
    ]


def shape(value, path):
    """For what the module at `path` defines: the parameters of a function, or the members of a class with theirs."""
    if getattr(value, "__module__", None) != path:
        return None
    if not inspect.isclass(value):
        return parameters(value) if inspect.isroutine(value) else None
    members = {name: shape(getattr(value, name, None), path) for name in sorted(vars(value)) if name[0] != "_"}
    is_made_by_callers = not issubclass(value, Enum) and not getattr(value, "_is_protocol", False)
    if is_made_by_callers and ("__init__" in vars(value) or hasattr(value, "_fields")):
        members["()"] = parameters(value)
    return members


if __name__ == "__main__":
    for path in module_paths():
        module = importlib.import_module(path)
        names = {name: shape(getattr(module, name), path) for name in public_names(module)}
        print(json.dumps([path, names], separators=(",", ":")))
