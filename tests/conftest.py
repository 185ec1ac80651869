import signal
import sys
from types import SimpleNamespace

import pytest

import freefermion.cli
import manybody.cli


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_works():
    """A run in the background inherits an ignored SIGINT, and would hand it to its children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(line, *more):
        words = [*line.split(), *more]
        monkeypatch.setattr(sys, "argv", words)
        with pytest.raises(SystemExit) as stopped:
            {"freefermion": freefermion, "manybody": manybody}[words[0]].cli.main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stopped.value.code, out=out, err=err)

    return command
