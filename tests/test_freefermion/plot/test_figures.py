from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import freefermion as ff
from tests.helpers import filled

STATE = ff.ground_state(ff.homogeneous(12))


def drawn(function, *arguments, **options):
    ax = Figure().add_subplot()
    assert function(*arguments, ax=ax, **options) is ax
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    return ax


def test_figures_show_the_library_s_numbers():
    h = ff.entanglement_hamiltonian(STATE, 6)
    pairs = [
        (drawn(ff.plot.chain, STATE.chain), STATE.chain.couplings),
        (drawn(ff.plot.entropy_profile, STATE), ff.entropy_profile(STATE)),
        (drawn(ff.plot.spectrum, STATE, 6), ff.spectrum(STATE, 6).energies),
        (drawn(ff.plot.modes, STATE, 6, levels=1), ff.entanglement_modes(STATE, 6)[:, 2]),
        (drawn(ff.plot.hoppings, STATE, 6, distances=[3]), h.diagonal(3)),
    ]
    for ax, expected in pairs:
        assert ax.lines[0].get_ydata() == pytest.approx(expected)
    assert np.allclose(drawn(ff.plot.hamiltonian, STATE, 6).images[0].get_array(), h)


def test_what_is_not_drawn_is_said():
    assert "finite part: 3 of 9" in drawn(ff.plot.hamiltonian, STATE, 9).get_title()
    assert "6 infinite" in drawn(ff.plot.spectrum, STATE, 9).texts[0].get_text()
    sheet = ff.plot.overview(filled(ff.homogeneous(110), 55), 55, route="correlation")
    notes = " ".join(text.get_text() for ax in sheet.axes for text in ax.texts)
    assert "unresolved" in notes
    assert "digits" in notes


@pytest.mark.parametrize(
    ("name", "start", "options"),
    [
        ("a.png", b"\x89PNG", "--block 0"),
        ("a.pdf", b"%PDF", "--block 0-1,4"),
        ("a.svg", b"<?xml", "--particles 0"),
    ],
)
def test_the_command_writes_each_format(run, name, start, options):
    Path("$x^$.csv").write_text("1\n2\n3\n4\n5\n")
    assert run(f"freefermion plot $x^$.csv {options} --output {name}").status == 0
    assert Path(name).read_bytes().startswith(start)
