"""Pickles, results and sweeps that a release has written open whole."""

import dataclasses
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import freefermion as ff
from freefermion import sweeps
from tests.helpers import ROOT, filled
from tests.test_release.surface import public_objects, samples

FORMAT_1 = ROOT / "tests/data/format_1"
SWEEPS = {
    "sweep.csv": ("krawtchouk", {"sites": [8, 40], "filling": 0.5}),
    "sweep.json": ("random_fields", {"sites": 10, "seed": [0, 1], "renyi": [1, np.inf]}),
    "sweep.npz": ("homogeneous", {"sites": 8, "particles": [2, 3], "block": 3, "digits": 30}),
    "sweep_of_arrays.csv": (ff.Chain([1, 2, 3]), {"block": [1, 2]}),
}


def same(old, new):
    if isinstance(old, ff.Chain | ff.State):
        return old == new and repr(old) == repr(new)
    if dataclasses.is_dataclass(old):
        return all(
            same(getattr(old, x.name), getattr(new, x.name)) for x in dataclasses.fields(old)
        )
    if isinstance(old, dict):
        return list(old) == list(new) and same(tuple(old.values()), tuple(new.values()))
    if isinstance(old, tuple):
        return len(old) == len(new) and all(map(same, old, new))
    if isinstance(old, float | np.ndarray):
        return old == pytest.approx(new, abs=1e-12)
    return repr(old) == repr(new)


@pytest.mark.parametrize("protocol", [2, 5])
def test_pickles_of_every_public_class(protocol):
    stored = pickle.loads((FORMAT_1 / f"classes_protocol_{protocol}.pickle").read_bytes())
    fresh = samples()
    for label, thing in stored.items():
        assert type(thing) is type(fresh[label]), label
        assert same(thing, fresh[label]), label
        assert same(pickle.loads(pickle.dumps(thing)), thing), label
    assert ff.entropy(stored["ground state"], 4) == ff.entropy(fresh["ground state"], 4)


def test_every_public_class_has_a_sample():
    classes = {thing for thing in public_objects().values() if isinstance(thing, type)}
    assert classes <= set(map(type, samples().values()))


def test_pickles_of_every_public_function():
    stored, fresh = pickle.loads((FORMAT_1 / "functions.pickle").read_bytes()), public_objects()
    assert stored == {name: fresh[name] for name in stored}


def test_pickled_states_and_a_spectrum():
    state, excited, spectrum = pickle.loads((FORMAT_1 / "objects.pickle").read_bytes())
    assert state == filled(ff.krawtchouk(8), 4)
    assert excited == ff.eigenstate(ff.Chain([1, 2, 3]), [1])
    assert spectrum.energies == pytest.approx(ff.spectrum(state, 4).energies)


@pytest.mark.parametrize("suffix", ["csv", "json", "npz"])
def test_result_files(suffix):
    table = ff.read_result(FORMAT_1 / f"spectrum.{suffix}")
    assert table["energies"] == pytest.approx([-2.568610567, 2.568610567, np.inf, np.inf, np.inf])


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_resumes(name, tmp_path, monkeypatch):
    path, (chain, axes) = Path(shutil.copy(FORMAT_1 / name, tmp_path)), SWEEPS[name]
    expected = ff.sweep(chain, **axes)
    monkeypatch.setattr(sweeps, "_solve", pytest.fail)
    table = ff.sweep(chain, output=path, **axes)
    assert table.rows == ff.read_result(FORMAT_1 / name).rows == ff.read_result(path).rows
    assert table["entropy"] == pytest.approx(expected["entropy"], abs=1e-12)
