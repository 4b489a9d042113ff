"""Runs the commands of docs/quick-start.md as they are written, on a free port."""

import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

from tests.support.gateway import clean_environment
from tests.support.network import free_addresses

PAGE = (Path(__file__).parents[2] / "docs/quick-start.md").read_text()


def test_the_quick_start(tmp_path):
    blocks = re.findall(r"```(\w+)\n(.*?)```", PAGE.partition("## Serve")[2], re.DOTALL)
    (_, serve), *steps = blocks
    script = "".join(code if kind == "sh" else f"{sys.executable} -c {shlex.quote(code)}\n" for kind, code in steps)
    shell = {"cwd": tmp_path, "env": clean_environment(S3GW_LISTEN=free_addresses(1)[0], HOME=tmp_path), "text": True}

    with subprocess.Popen(serve.split(), stdout=subprocess.PIPE, **shell) as server:
        try:
            ready_line = next(line for line in server.stdout if " aws " in line)
            result = subprocess.run(["bash", "-eu", "-c", script + ready_line], capture_output=True, **shell)
        finally:
            server.send_signal(signal.SIGINT)
    assert (result.returncode, server.returncode) == (0, 0), result.stderr

    for expected in ("13 notes/hello.txt", "Hello from boto3", "= /notes/hello.txt", "0 bad", "No check failed"):
        assert expected in result.stdout
    assert result.stdout.endswith(" photos\n")
    assert (tmp_path / "notes/hello.txt").read_text() == "Hello, NeoFS\n"
