"""The commands, sweeps and figures for rings, infinite chains, lattices and pairing."""

import math
from pathlib import Path

import numpy as np
import pytest

import freefermion as ff
from tests.helpers import square_lattice, strict_json

RING = ff.homogeneous(14, boundary="periodic", flux=0.5)
LINES = {
    "homogeneous --sites 14 --boundary periodic --flux 0.5": (ff.ground_state(RING), "periodic"),
    "dimerised --sites inf --filling 0.3": (
        ff.ground_state(ff.dimerised(math.inf), filling=0.3),
        "infinite",
    ),
    "ising --sites 9 --boundary periodic --parity -1": (
        ff.ground_state(ff.ising(9, boundary="periodic"), parity=-1),
        "periodic",
    ),
    "--lattice square.txt --particles 6": (
        ff.ground_state(ff.Lattice(square_lattice(4, 3)), particles=6),
        "as in the matrix",
    ),
    "ring.txt --boundary spin": (ff.ground_state(ff.Ring(range(1, 9), boundary="spin")), "spin"),
}


@pytest.fixture
def files(run):
    np.savetxt("square.txt", square_lattice(4, 3))
    np.savetxt("ring.txt", range(1, 9))


@pytest.mark.parametrize("line", LINES)
def test_every_command(line, run, files):
    (state, boundary), line = LINES[line], f"{line} --block 3"
    assert f"boundary  {boundary}" in run(f"freefermion entropy {line}").out
    for command in ("entropy", "profile", "sweep"):
        found = strict_json(run(f"freefermion {command} {line} --json").out)
        assert np.ravel(found["entropy"]) == pytest.approx([ff.entropy(state, 3)])
    assert run(f"freefermion spectrum {line} --output levels.json").status == 0
    levels = ff.read_result("levels.json")
    assert (levels.metadata["boundary"], levels.metadata["sites"]) == (boundary, state.sites)
    assert levels["energies"] == pytest.approx(ff.spectrum(state, 3).energies)
    assert run(f"freefermion hamiltonian {line} --output h.npz").status == 0
    h = ff.read_result("h.npz").columns
    assert h["hamiltonian"] + 1j * h.get("hamiltonian_imag", 0) == pytest.approx(
        ff.entanglement_hamiltonian(state, 3)
    )
    assert h.get("pairing", np.zeros((3, 3))) == pytest.approx(ff.entanglement_pairing(state, 3))
    assert run(f"manybody check {line}").status == (2 if boundary == "infinite" else 0)


@pytest.mark.parametrize("line", LINES)
def test_every_panel_is_drawn(line):
    figure = ff.plot.overview(LINES[line][0], 3)
    assert [ax.get_title() for ax in figure.axes if not ax.axison] == []


def test_the_figure_of_h_with_pairing():
    state = ff.ground_state(ff.xy(10, anisotropy=0.5, field=1.1))
    drawn = ff.plot.overview(state, 4).axes[4].images[0].get_array()
    assert np.array(drawn) == pytest.approx(ff.entanglement_hamiltonian(state, 4))


def test_a_sweep_over_boundaries_resumes_one_without(tmp_path):
    output = tmp_path / "rows.csv"
    first = ff.sweep("ising", sites=6, output=output)
    table = ff.sweep("ising", sites=6, boundary=["open", "periodic"], output=output)
    assert table["entropy"].tolist() == [
        first["entropy"][0],
        ff.entropy(ff.ground_state(ff.ising(6, boundary="periodic")), 3),
    ]
    assert ff.read_result(output)["boundary"].tolist() == ["open", "periodic"]


@pytest.mark.parametrize("suffix", ["csv", "json", "npz"])
def test_a_sweep_up_to_infinity_resumes(suffix, tmp_path):
    for _ in range(2):
        ff.sweep("homogeneous", sites=[10, math.inf], block=4, output=tmp_path / f"rows.{suffix}")
    assert ff.read_result(tmp_path / f"rows.{suffix}")["entropy"][1:] == pytest.approx(
        [1.1868170225523]
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("entropy", "either CHAIN"),
        ("entropy homogeneous --lattice square.txt", "either CHAIN"),
        ("entropy homogeneous --sites inf", "give --block"),
        ("profile homogeneous --sites inf", "--blocks"),
        (
            "entropy homogeneous --sites 8 --boundary periodic",
            "--particles 5, or --boundary antiperiodic",
        ),
        ("entropy kitaev --sites 8", "--parity 1 or --parity -1"),
        ("entropy --lattice square.txt --boundary periodic", "not for a lattice"),
        ("sweep ring.txt --boundary periodic,spin", "boundary can vary only for a family"),
    ],
)
def test_bad_input(line, message, run, files):
    done = run(f"freefermion {line}")
    assert (done.status, message in done.err) == (2, True), done.err


def test_a_lattice_is_not_overwritten(run):
    np.savetxt("square.csv", square_lattice(4, 3), delimiter=",")
    before = Path("square.csv").read_bytes()
    assert run("freefermion entropy --lattice square.csv --output square.csv").status == 2
    assert Path("square.csv").read_bytes() == before
