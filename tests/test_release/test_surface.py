"""Every released name, argument, attribute and flag is still there. More may be added."""

import importlib
import json

import pytest

from tests.helpers import ROOT
from tests.test_release.surface import documented, public_objects, samples, surface

RELEASED = json.loads((ROOT / "tests/data/surface.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def today():
    return surface()


def positional(parameters):
    return [each for each in parameters if each[1] == "POSITIONAL_OR_KEYWORD"]


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_released_call_still_binds(name, today):
    old, new = RELEASED["signatures"][name], today["signatures"][name]
    assert positional(new)[: len(positional(old))] == positional(old)
    assert [each for each in old if each not in new] == []
    assert [each for each in new if each not in old and each[2] == "required"] == []


@pytest.mark.parametrize("label", RELEASED["attributes"])
def test_attributes_and_the_order_of_fields(label, today):
    assert set(RELEASED["attributes"][label]) <= set(today["attributes"][label])
    fields = RELEASED["fields"].get(label, [])
    assert today["fields"].get(label, [])[: len(fields)] == fields


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command, today):
    old, new = RELEASED["flags"][command], today["flags"][command]
    assert {flag: new[flag][1] for flag in old} == {flag: old[flag][1] for flag in old}
    assert [
        flag for flag, (required, _) in new.items() if required and not old.get(flag, [0])[0]
    ] == []


def test_each_name_can_be_imported_from_its_released_module():
    objects = public_objects()
    for name, module in RELEASED["modules"].items():
        assert getattr(importlib.import_module(module), name.split(".")[-1]) is objects[name]


def test_the_members_that_a_docstring_lists_exist():
    for label, thing in samples().items():
        assert documented(type(thing)) <= set(dir(thing)), label
