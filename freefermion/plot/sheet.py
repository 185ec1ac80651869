"""All panels for one state and block, on one sheet."""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from freefermion.base.blocks import Block
from freefermion.plot.panels import (
    LARGEST_H,
    chain,
    entropy_profile,
    hamiltonian,
    hoppings,
    modes,
    spectrum,
)
from freefermion.quantities.asking import make_request
from freefermion.quantities.spectrum import Energies
from freefermion.routes import tridiagonal
from freefermion.routes.request import Method
from freefermion.states.eigenstates import State

_PRECISE_OVERVIEW = 100


def overview(state: State, block: Block, *, name: str | None = None, **options: Any) -> Figure:
    """Return one sheet with all the other figures. A panel that cannot be drawn says why."""
    method = options.get("route", "auto"), options.get("digits")
    request = make_request(state, block, Energies(None), *method)
    total, sites, deep = state.sites, request.region, dict(options)
    if method == Method() and total <= _PRECISE_OVERVIEW and tridiagonal.ROUTE.obstacle(request):
        deep["digits"] = "auto"
    cuts = np.unique(np.linspace(1, total - 1, 200 if total <= 20_000 else 24).round().astype(int))
    levels = None if sites.size <= LARGEST_H else 60

    figure = Figure(figsize=(13, 7.5), layout="constrained")
    title = f"{name or state.chain}: {state.particles} particles, block {sites}"
    figure.suptitle(textwrap.shorten(title, 140), parse_math=False)
    panels: dict[str, Callable[[Axes], Axes]] = {
        "Chain": lambda ax: chain(state.chain, ax=ax),
        "Entropy profile": lambda ax: entropy_profile(state, cuts, ax=ax, **options),
        "Entanglement spectrum": lambda ax: spectrum(
            state, sites.listed, ax=ax, levels=levels, **deep
        ),
        "Modes nearest zero": lambda ax: modes(state, sites.listed, ax=ax, **deep),
        "$h$": lambda ax: hamiltonian(state, sites.listed, ax=ax, **deep),
        "Hoppings": lambda ax: hoppings(state, sites.listed, ax=ax, **deep),
    }
    for index, (heading, draw) in enumerate(panels.items(), 1):
        ax = figure.add_subplot(2, 3, index)
        try:
            draw(ax)
        except ValueError as error:
            ax.set_axis_off()
            reason = textwrap.fill(f"Not drawn: {error}", 48)
            ax.text(0.5, 0.5, reason, ha="center", va="center", parse_math=False)
        ax.set_title(", ".join(filter(None, [heading, ax.get_title()])))
    return figure
