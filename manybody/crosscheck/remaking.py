"""Make a state of `freefermion` again in Fock space, from how it was made."""

import numpy as np

import freefermion as ff
from freefermion.states.gaussian import GaussianState
from manybody.crosscheck import gaussian
from manybody.fock import limits, prepared
from manybody.fock.mixtures import FockState
from manybody.fock.states import ground_state


def remade(state: GaussianState) -> FockState:
    """Return the referee's own version of a state."""
    if isinstance(state, ff.EvolvedState):
        exact = remade(state.initial)
        for model, time in state.steps:
            exact = prepared.evolve(exact, model, time)
        return exact
    if isinstance(state, ff.ProductState):
        return prepared.product_state(state.occupations)
    if isinstance(state, ff.ThermalState):
        level = state.fermi_level if state.filling is None else None
        return prepared.thermal_state(
            state.chain, state.temperature, fermi_level=level, filling=state.filling
        )
    if isinstance(state, ff.PairedState):
        return ground_state(state.chain, parity=state.parity)
    if isinstance(state, ff.State) and state.is_ground_state:
        return ground_state(state.chain, particles=state.particles)
    if isinstance(state, ff.GivenState):
        limits.check_full_space(
            "a mixed state", state.sites, limits.MIXED_SITES, "Take fewer", mixed=True
        )
        nu, modes = np.linalg.eigh(state.matrix.T)
        error = float(np.sqrt(abs(nu - nu.clip(1e-15, 1 - 1e-15))).sum()) + 1e-14
        parts = tuple(gaussian.components(modes, nu.clip(0.0, 1.0)))
        return prepared.PreparedState("a given C", state.sites, parts, True, error)
    raise ValueError(
        f"the referee cannot make {state!r}: it has no single modes to fill, and no infinite "
        "chain. Take a ground state of a finite model"
    )
