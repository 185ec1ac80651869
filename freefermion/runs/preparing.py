"""A state from the words of a sweep or a command: a start, a temperature, and a time."""

import os
import re
from typing import Any

import numpy as np

from freefermion.base import checks
from freefermion.files import matrices, safe_write
from freefermion.models.model import Model
from freefermion.models.periodic import check_arrays
from freefermion.states.evolved import evolve
from freefermion.states.gaussian import GaussianState
from freefermion.states.given import GivenState, gaussian_state, product_state
from freefermion.states.making import ground_state
from freefermion.states.thermal import thermal_state

OPTIONS = ("start", "temperature", "time")


def read_state(path: str | os.PathLike[str]) -> GivenState:
    """Return the `gaussian_state` of a matrix C in a file, in any form of `read_lattice`."""
    return matrices.made_from(path, gaussian_state)


def is_file(start: str) -> bool:
    """Whether a start names a file, rather than occupations."""
    return not re.fullmatch("neel|wall|[01]+", start)


def prepared(
    model: Model, start: str = "", temperature: float = 0.0, time: float = 0.0, **sector: Any
) -> GaussianState:
    """Return the start, or else the model's thermal or ground state, after a time."""
    state: GaussianState
    if start and (temperature or sector):
        raise ValueError(f"give only one of start and {next(iter(sector), 'temperature')}")
    if start:
        state = _start(start, model.sites)
    elif temperature:
        if others := set(sector) - {"filling", "fermi_level"}:
            raise ValueError(f"a temperature takes filling or fermi_level, and no {others.pop()}")
        state = thermal_state(model, temperature, **sector)
    else:
        state = ground_state(model, **sector)
    return evolve(state, model, time) if start or time else state


def _start(name: str, sites: int) -> GaussianState:
    if name in ("neel", "wall"):
        check_arrays(sites)
        n = np.arange(sites)
        return product_state(n % 2 == 0 if name == "neel" else n < sites // 2)
    if not is_file(name):
        return product_state(name)
    if not safe_write.expanded(name).exists():
        raise ValueError(
            "start must be neel, wall, occupations such as 0110, or a file with a correlation "
            f"matrix; got {checks.brief(name)}"
        )
    return read_state(name)
