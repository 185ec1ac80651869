"""Entries of C: between some sites, and on the whole diagonal."""

import math
from functools import partial

import numpy as np

from freefermion.base.arrays import ROUNDING, Complexes, Floats, Integers
from freefermion.linalg import threads
from freefermion.linalg.compiled import kernel
from freefermion.routes.resolvent import poles as pole_sets
from freefermion.routes.resolvent import stops
from freefermion.routes.resolvent.poles import Poles
from freefermion.routes.resolvent.zero_modes import LOWEST_POLE
from freefermion.states.bands import Bands

_TERM_ROUNDINGS = 4
"""A term is a rounded R_nn times rounded ratios and a weight; many ratios add a random walk."""
_CHUNK = 4096


def between(bands: Bands, sites: Integers) -> tuple[Floats, float]:
    """Return C on some sites, in the order given, and its error."""
    if not (bands.borders and len(sites)):
        return bands.lowest_filled * np.eye(len(sites)), 0.0
    poles = bands.remembered(pole_sets.plain)
    found = stops.at(poles, np.sort(sites))
    c = np.empty((len(sites), len(sites)))
    place = np.argsort(sites)
    _fill(c, place, found.green * poles.w, found.transfer)
    c[place, place] += (1 - poles.constant) / 2
    if len(poles.zero_weights):
        zero = poles.zero_modes.on(sites)[..., 0]
        c -= (zero * poles.zero_weights / 2) @ zero.T
    # No entry of a resolvent is larger than 1 / y.
    terms = float((abs(poles.w) / poles.y).sum())
    rounding = ROUNDING * (_TERM_ROUNDINGS * terms + math.sqrt(len(sites) * terms))
    safe = poles.radius > LOWEST_POLE / 4
    return c, poles.error + poles.drift + rounding if safe else math.inf


@kernel
def _fill(c: Floats, place: Integers, weighted: Complexes, transfer: Complexes) -> None:
    """Fill in -sum_j w_j Re R_mn(z_j) / 2, going from the diagonal towards the first site."""
    column = np.empty(weighted.shape[1], np.complex128)
    for n in range(len(place)):
        for pole in range(len(column)):
            column[pole] = weighted[n, pole]
        for m in range(n, -1, -1):
            total = 0.0
            for pole in range(len(column)):
                value = column[pole]
                total += value.real
                # Subnormal numbers are slow, and far below the error.
                large = abs(value.real) + abs(value.imag) > 1e-290
                column[pole] = value * transfer[m, pole] if large else 0.0
            c[place[m], place[n]] = c[place[n], place[m]] = -total / 2


def diagonal(bands: Bands) -> tuple[Floats, float]:
    """Return <n_i> on all sites, and its error. Each pair of zero modes adds nothing to it."""
    sites = bands.chain.sites
    if not bands.borders:
        return np.full(sites, float(bands.lowest_filled)), 0.0
    poles = bands.remembered(pole_sets.plain)
    starts = np.arange(0, sites, _CHUNK)
    ends = np.column_stack([starts, np.minimum(starts + _CHUNK, sites) - 1]).ravel()
    work = partial(_diagonal_chunk, poles, stops.at(poles, ends, transfers=False))
    parts = threads.spread(work, range(0, len(ends), 2), 8 * sites * len(poles.z))
    error = poles.error + poles.drift + max(error for _, error in parts)
    return np.concatenate([values for values, _ in parts]), error


def _diagonal_chunk(poles: Poles, marks: stops.Stops, stop: int) -> tuple[Floats, float]:
    chunk = marks.chunk(stop)
    terms = abs(chunk.green) * (_TERM_ROUNDINGS + chunk.cancellation)
    density = (1 - poles.constant - np.einsum("nj,j->n", chunk.green.real, poles.w)) / 2
    return density, ROUNDING * float(np.einsum("nj,j->n", terms, abs(poles.w)).max())
