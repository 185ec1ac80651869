"""Result files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import freefermion as ff
from tests.helpers import filled, posix, strict_json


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
        for data in (archive, strict_json(Path("a.json").read_text(encoding="utf-8"))):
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


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "a.json").write_text('{"format_version": 2}')
    with pytest.raises(ValueError, match="upgrade"):
        ff.read_result(tmp_path / "a.json")


@posix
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
    assert (os.listdir(), Path("a.csv").read_text(encoding="utf-8")) == (["a.csv"], "earlier")


@pytest.mark.parametrize("suffix", ["csv", "json", "npz"])
def test_a_long_seed(run, suffix):
    run(f"freefermion entropy random-fields --sites 8 --seed {2**127 - 1} --output a.{suffix}")
    table = ff.read_result(f"a.{suffix}")
    assert (table.rows[0] if len(table) else table.metadata)["seed"] == 2**127 - 1


def test_the_readers_that_the_manual_names(run):
    run("freefermion entropy homogeneous --sites 12 --block 0-3,8-11 --output a.csv")
    names, values = np.loadtxt("a.csv", str, delimiter=",", quotechar='"')
    assert values[names == "block"] == pd.read_csv("a.csv")["block"][0] == "0-3,8-11"
    run("freefermion spectrum homogeneous --sites 340 --output a.json")
    expected = ff.spectrum(ff.ground_state(ff.homogeneous(340)), 170).occupations
    assert np.array_equal(pd.read_json("a.json", precise_float=True)["occupations"], expected)


@posix
@pytest.mark.parametrize(
    "arguments",
    [
        "homogeneous --sites 4 --output ~nobody-here/x.csv",
        "homogeneous --sites 4 --output loop.csv",
        "homogeneous --sites 4 --output loop.csv/x.csv",
        "~nobody-here/x.csv",
        "loop.csv",
    ],
)
def test_paths_that_lead_nowhere(run, arguments):
    Path("loop.csv").symlink_to("loop.csv")
    done = run(f"freefermion entropy {arguments}")
    assert (done.status, done.err.count("\n"), os.listdir()) == (2, 1, ["loop.csv"])
