"""Pickles, results and sweeps that a release has written open whole."""

import dataclasses
import inspect
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import freefermion as ff
from freefermion.models.model import Model
from freefermion.models.recipes import FAMILIES
from freefermion.runs import sweeps
from freefermion.states.gaussian import GaussianState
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
    if isinstance(old, Model | GaussianState):
        return old == new and repr(old) == repr(new)
    if dataclasses.is_dataclass(old):
        return all(
            same(getattr(old, x.name), getattr(new, x.name))
            for x in dataclasses.fields(old)
            if x.name[0] != "_"
        )
    if isinstance(old, dict):
        return list(old) == list(new) and same(tuple(old.values()), tuple(new.values()))
    if isinstance(old, tuple):
        return len(old) == len(new) and all(map(same, old, new))
    if isinstance(old, float | np.ndarray):
        return old == pytest.approx(new, abs=1e-12)
    return repr(old) == repr(new)


@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("classes_*.pickle")), ids=lambda x: x.stem)
def test_pickles_of_every_public_class(path):
    stored = pickle.loads(path.read_bytes())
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


@pytest.mark.parametrize("name", ["sweep.csv", "sweep.json", "sweep.npz"])
def test_a_sweep_resumes_after_a_release_adds_a_parameter_and_a_column(name, tmp_path, monkeypatch):
    path, (family, axes) = Path(shutil.copy(FORMAT_1 / name, tmp_path)), SWEEPS[name]
    old, finished, built = FAMILIES[family], sweeps._finished, []

    def build(sites, *, twist, **parameters):
        built.append(twist)
        return old.build(sites, **parameters)

    signature = inspect.signature(old.build)
    twist = inspect.Parameter("twist", inspect.Parameter.KEYWORD_ONLY, default=0.0)
    build.__signature__ = signature.replace(parameters=[*signature.parameters.values(), twist])
    monkeypatch.setitem(FAMILIES, family, dataclasses.replace(old, build=build))
    monkeypatch.setattr(sweeps, "_finished", lambda *given: finished(*given) | {"cost": 1})
    monkeypatch.setitem(sweeps._ADDED, "cost", -1)

    stored = ff.read_result(path).rows
    table = ff.sweep(family, output=path, twist=[0, 1], **axes)
    assert built == [1] * len(stored)
    assert [row for row in table.rows if not row["twist"]] == [
        row | {"twist": 0, "cost": -1} for row in stored
    ]
    assert ff.read_result(path).rows == table.rows


@pytest.mark.parametrize(
    ("family", "axes"),
    [
        ("krawtchouk", {"particles": 4}),
        ("q_krawtchouk", {"filling": 0.5, "p": 1, "q": 0.5}),
        ("homogeneous", {"filling": 0.5}),
    ],
)
def test_another_kind_of_sweep_leaves_the_file_alone(family, axes, tmp_path):
    path = Path(shutil.copy(FORMAT_1 / "sweep.csv", tmp_path))
    with pytest.raises(ValueError, match="something other"):
        ff.sweep(family, sites=8, output=path, **axes)
    assert path.read_bytes() == (FORMAT_1 / "sweep.csv").read_bytes()


def test_a_seed_that_was_pickled_into_an_archive(monkeypatch):
    monkeypatch.setattr(pickle, "load", pytest.fail)
    assert ff.read_result(FORMAT_1 / "long_seed.npz").metadata["seed"] == 2**127 - 1
