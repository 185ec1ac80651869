import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import freefermion as ff
from freefermion.cli.display import certain
from freefermion.families import FAMILIES
from tests.helpers import ENVIRONMENT, ROOT, filled, python

COMMANDS = ["entropy", "spectrum", "hamiltonian", "profile", "sweep", "plot", "families"]


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_a_million_sites(run):
    done = run("freefermion entropy krawtchouk --sites 1000000 --filling 0.5")
    assert (done.status, done.err) == (0, "")
    for fact in ("2.665618077", "tridiagonal", "p=0.5", "500000 particles", "0-499999"):
        assert fact in done.out


def test_options_reach_the_library(run):
    done = run(
        "freefermion entropy dual-hahn --sites 12 --gamma -0.5 --delta 2 --fermi-level 20 "
        "--block 0-1,8-9,5 --renyi inf --base 2 --digits 30 --json"
    )
    state = ff.ground_state(ff.dual_hahn(12, gamma=-0.5, delta=2), fermi_level=20)
    data = strict_json(done.out)
    assert data["entropy"] == ff.entropy(state, [0, 1, 8, 9, 5], renyi=np.inf, base=2, digits=30)
    assert (data["block"], data["renyi"], data["digits"]) == ("0-1,8-9,5", "Infinity", 30)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_examples_in_the_help_run(run, command):
    examples = run(f"freefermion {command} --help").out.split("Examples:\n")[1].split("\n\n")[0]
    assert [run(line).status for line in examples.splitlines()] in ([0], [0, 0])


def test_version_and_families(run):
    assert run("freefermion --version").out == f"freefermion {ff.__version__}\n"
    listed = strict_json(run("freefermion families --json").out)
    assert len(listed) == len(FAMILIES)
    assert listed["q-hahn"]["parameters"] == {"alpha": None, "beta": None, "q": None}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("entropy homogeneous", "needs --sites"),
        ("entropy homogenous --sites 4", "neither a file nor a family"),
        ("entropy . ", "directory"),
        ("entropy homogeneous --sites 4.5", "--sites must be an integer"),
        ("entropy homogeneous --sites 1000000000000", "at most 200,000,000"),
        ("entropy homogeneous --sites 5", "--particles 2 or --particles 3"),
        ("entropy homogeneous --sites 4 --p 0.5", "no parameter p"),
        ("entropy homogeneous --sites 4 --field nan", "finite"),
        ("entropy homogeneous --sites 4 --block 9", "between 0 and 4"),
        ("entropy homogeneous --sites 4 --block 1,1", "repeated"),
        ("entropy homogeneous --sites 4 --block 3-1", "upwards"),
        ("entropy homogeneous --sites 4 --filling 1 --particles 1", "only one of"),
        ("entropy homogeneous --sites 4 --unknown", "--unknown"),
        ("entropy dual-hahn --sites 4 --gamma 1", "needs delta"),
        ("entropy homogeneous --sites 5 --output missing/a.csv", "cannot write"),
        ("entropy homogeneous --sites 5 --output a.txt", ".csv, .json, .npz"),
        ("hamiltonian homogeneous --sites 1000000", "--levels"),
        ("plot homogeneous --sites 4", "--output"),
        ("profile homogeneous --sites 4 --workers 0", "at least 1"),
    ],
)
def test_bad_input_gets_one_line(run, arguments, message):
    done = run(f"freefermion {arguments}")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


def test_a_warning_goes_to_standard_error(run):
    done = run("freefermion entropy rainbow --sites 40 --decay 3 --route correlation")
    assert "unresolved" in done.out
    assert done.err.startswith("warning:")
    assert "--digits auto" in done.err


def test_no_digit_beyond_the_error_is_shown():
    assert certain(1.23456789012, 1e-15) == "1.234567890"
    assert certain(35.4876, 3e-3) == "35.49"
    assert certain(1e-16, 1e-14) == "0"
    assert certain(70.1, np.inf) == "unresolved"


def test_files_keep_all_digits_and_infinities(run):
    expected = ff.spectrum(filled(ff.homogeneous(10), 4), 8).energies
    assert {-np.inf, np.inf} <= set(expected)
    for name in ("a.csv", "a.json", "a.npz"):
        run(f"freefermion spectrum homogeneous --sites 10 --particles 4 --block 8 --output {name}")
        assert np.array_equal(ff.read_result(name)["energies"], expected)
    assert np.array_equal(np.loadtxt("a.csv", delimiter=",", skiprows=1)[:, 1], expected)
    for frame in (pd.read_csv("a.csv"), pd.read_json("a.json")):
        assert frame["energies"].to_numpy() == pytest.approx(expected, rel=1e-14)
    with np.load("a.npz") as archive:
        for data in (archive, strict_json(Path("a.json").read_text())):
            facts = [data[key] for key in ("chain", "coupling", "particles", "block", "route")]
            assert facts == ["homogeneous", -0.5, 4, 8, "tridiagonal"]
            assert (data["format_version"], data["version"]) == (1, ff.__version__)


@pytest.mark.parametrize("command", ["entropy", "hamiltonian", "profile", "sweep"])
def test_pandas_opens_every_result(run, command):
    for name in ("a.csv", "a.json", "a.npz"):
        assert run(f"freefermion {command} homogeneous --sites 8 --output {name}").status == 0
    rows = {"hamiltonian": 4, "profile": 7}.get(command, 1)
    assert len(pd.read_csv("a.csv")) == len(pd.read_json("a.json")) == rows
    assert ff.read_result("a.npz").metadata["format_version"] == 1


@pytest.mark.parametrize("suffix", ["csv", "json", "npz"])
def test_files_of_format_1_open(suffix):
    table = ff.read_result(ROOT / f"tests/data/format_1/spectrum.{suffix}")
    assert table["energies"] == pytest.approx([-2.568610567, 2.568610567, np.inf, np.inf, np.inf])


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "a.json").write_text('{"format_version": 2}')
    with pytest.raises(ValueError, match="upgrade"):
        ff.read_result(tmp_path / "a.json")


def test_a_file_name_stays_text(run):
    name = "=1+1[red]\x1b[2J.csv"
    Path(name).write_text("J,B\n1,0.1\n,0.2\n")
    done = run("freefermion entropy --output a.csv", name)
    assert "=1+1[red]\\x1b[2J.csv" in done.out
    assert pd.read_csv("a.csv")["chain"][0] == "'" + name
    assert ff.read_result("a.csv")["chain"][0] == name
    assert "overwrite the chain" in run("freefermion entropy --output", name, name).err


def test_an_interrupted_write_leaves_the_earlier_file(run, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    Path("a.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", interrupt)
    assert run("freefermion entropy homogeneous --sites 8 --output a.csv").status == 130
    assert (os.listdir(), Path("a.csv").read_text()) == (["a.csv"], "earlier")


def test_a_closed_pipe_gives_no_traceback():
    line = (
        f"{shlex.quote(sys.executable)} -m freefermion spectrum homogeneous --sites 8000 | head -1"
    )
    done = subprocess.run(line, shell=True, capture_output=True, text=True, env=ENVIRONMENT)
    assert (done.stdout.split()[0], done.stderr) == ("chain", "")


def test_the_import_is_light():
    heavy = "matplotlib typer rich manybody quspin qutip distributed flint"
    code = f"import sys, freefermion; print([m for m in {heavy.split()} if m in sys.modules])"
    assert python(code) == "[]"
