"""Compiles every .proto file below this folder into s3gw/neofs/pb. With --check, only says whether that is fresh."""

import argparse
import sys
import tempfile
from pathlib import Path

from grpc_tools import protoc

PROTOS = Path(__file__).resolve().parent
PACKAGE = Path("s3gw/neofs/pb")
TARGET = PROTOS.parent / PACKAGE
PACKAGE_DOCSTRING = b'"""Generated from protos/ by protos/generate.py. Do not edit."""\n'


def files_in(folder: Path) -> dict[Path, bytes]:
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.suffix in (".py", ".pyi")}


def compile_protos() -> dict[Path, bytes]:
    sources = sorted(path.relative_to(PROTOS) for path in PROTOS.rglob("*.proto"))
    with tempfile.TemporaryDirectory() as scratch:
        # Mapping this folder onto the package's path makes the generated modules import each other by full name.
        options = [f"-I{PACKAGE}={PROTOS}", f"--python_out={scratch}", f"--pyi_out={scratch}"]
        if protoc.main(["protoc", *options, *(str(PROTOS / source) for source in sources)]):
            sys.exit("protoc failed")
        generated = files_in(Path(scratch) / PACKAGE)
    return generated | {source.parent / "__init__.py": PACKAGE_DOCSTRING for source in sources}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing; fail if the generated code is stale")
    check = parser.parse_args().check

    wanted, present = compile_protos(), files_in(TARGET)
    stale = sorted(name for name in wanted.keys() | present.keys() if wanted.get(name) != present.get(name))
    if check and stale:
        sys.exit(f"stale in {PACKAGE}: {', '.join(map(str, stale))}. Run: python protos/generate.py")
    for name in stale:
        if name in wanted:
            (TARGET / name).parent.mkdir(parents=True, exist_ok=True)
            (TARGET / name).write_bytes(wanted[name])
        else:
            (TARGET / name).unlink()


if __name__ == "__main__":
    main()
