import logging
import os
import signal

import pytest
from click.testing import CliRunner

from s3gw.cli import main


@pytest.fixture
def s3gw(tmp_path, monkeypatch):
    """Runs a command in an empty folder and checks its exit code. It runs in this process, so it must not serve."""
    monkeypatch.chdir(tmp_path)
    unset = dict.fromkeys(name for name in os.environ if name.startswith("S3GW_"))

    def run(*arguments, code=0, **environment):
        result = CliRunner().invoke(main, list(map(str, arguments)), env=unset | environment, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.output

    yield run
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])
    logging.captureWarnings(False)
    for name in ("s3gw", "s3gw.access"):
        logging.getLogger(name).setLevel(logging.NOTSET)
