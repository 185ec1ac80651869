"""Matplotlib figures. Each function draws on the axes that it is given, or on new ones.

The functions return the axes, and pass further options (``route``, ``digits``) on to the library.
"""

import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import freefermion as ff
from freefermion import precision, routes
from freefermion.arrays import Floats
from freefermion.blocks import Block, region
from freefermion.entropies import unit_name
from freefermion.routes.levels import Request
from freefermion.state import check_chain, check_state

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""The palette of Okabe and Ito, which stays distinct under colour blindness."""

_MARKERS = "os^Dv<>"
_MOST_MARKERS = 80
_LARGEST_H = 1000
_PRECISE_OVERVIEW = 100


def chain(chain: ff.Chain, *, ax: Axes | None = None) -> Axes:
    """Draw J_n and B_n along the chain."""
    check_chain(chain)
    ax = _axes(ax, "site $n$", "energy")
    n, stride = np.arange(chain.sites), 1 + 2 * (chain.sites // 4000)
    _curve(ax, n[:-1:stride] + 0.5, chain.couplings[::stride], "$J_n$")
    _curve(ax, n[::stride], chain.fields[::stride], "$B_n$")
    return _legend(ax)


def entropy_profile(
    state: ff.State,
    blocks: Iterable[int] | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    **options: Any,
) -> Axes:
    """Draw the entropy of the first sites against their number."""
    check_state(state)
    cuts = range(1, state.chain.sites) if blocks is None else list(blocks)
    values = ff.entropy_profile(state, cuts, **options)
    unit = unit_name(options.get("base", np.e))
    ax = _axes(ax, "sites in the block", f"entropy ({unit})")
    _curve(ax, cuts, values, label)
    return _legend(ax)


def spectrum(
    state: ff.State,
    block: Block,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    **options: Any,
) -> Axes:
    """Draw the entanglement energies, leaving out those that are infinite or not resolved."""
    with precision.collected():  # Levels that may be visibly off are counted, not drawn.
        found = ff.spectrum(state, block, **options)
    finite = np.isfinite(found.energies)
    shown = finite & (found.errors < 0.01)
    ax = _axes(ax, "level $k$", r"entanglement energy $\varepsilon_k$")
    _curve(ax, found.below + np.flatnonzero(shown), found.energies[shown], label, joined=False)
    hidden = {"infinite": (~finite).sum(), "unresolved": (finite & ~shown).sum()}
    if note := ", ".join(f"{count} {kind}" for kind, count in hidden.items() if count):
        ax.text(0.97, 0.03, f"not drawn: {note}", transform=ax.transAxes, ha="right", size="small")
    return _legend(ax)


def modes(
    state: ff.State, block: Block, *, levels: int = 3, ax: Axes | None = None, **options: Any
) -> Axes:
    """Draw the entanglement modes whose energies are nearest zero."""
    energies = ff.spectrum(state, block, levels=levels, **options).energies
    vectors = ff.entanglement_modes(state, block, levels=levels, **options)
    sites = region(block, state.chain.sites).sites
    order = np.argsort(sites)
    ax = _axes(ax, "site $n$", "mode amplitude")
    for energy, vector in zip(energies, vectors.T, strict=True):
        if np.isfinite(energy):
            _curve(
                ax, sites[order], vector[order], rf"$\varepsilon = {round(energy, 2) + 0.0:.2f}$"
            )
    return _legend(ax)


def hamiltonian(state: ff.State, block: Block, *, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw h as a matrix; where h does not exist, its finite part."""
    h, title = _finite_part(state, block, options)
    sites = region(block, state.chain.sites).sites
    consecutive = bool((np.diff(sites) == 1).all())
    what, first = ("site", sites[0]) if consecutive else ("place in the block", 0)
    ax = _axes(ax, f"{what} $n$", f"{what} $m$")
    low, high, size = first - 0.5, first + len(h) - 0.5, abs(h).max() or 1.0
    image = ax.imshow(h, cmap="RdBu_r", vmin=-size, vmax=size, extent=(low, high, high, low))
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.figure.colorbar(image, ax=ax, label="$h_{mn}$")
    ax.set_title(title)
    return ax


def hoppings(
    state: ff.State,
    block: Block,
    *,
    distances: Iterable[int] = (0, 1, 2, 3),
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw h between sites at each distance, against their midpoint; distance 0 is the diagonal."""
    h, title = _finite_part(state, block, options)
    sites = region(block, state.chain.sites).sites
    order = np.argsort(sites)
    h, sites = h[np.ix_(order, order)], sites[order]
    ax = _axes(ax, "midpoint $n + r/2$", "$h_{n,n+r}$")
    for distance in distances:
        left, right = np.nonzero(sites - sites[:, None] == distance)
        if len(left):
            _curve(ax, sites[left] + distance / 2, h[left, right], f"$r = {distance}$")
    ax.set_title(title)
    return _legend(ax)


def overview(state: ff.State, block: Block, *, name: str | None = None, **options: Any) -> Figure:
    """Return one sheet with all the figures above. A panel that cannot be drawn says why."""
    check_state(state)
    total = state.chain.sites
    sites = region(block, total)
    routes.check_route(options.get("route", "auto"), options.get("digits"))
    deep = dict(options)
    chosen = options.get("digits") or options.get("route", "auto") != "auto"
    if (
        not chosen
        and total <= _PRECISE_OVERVIEW
        and routes.tridiagonal.obstacle(Request(state, sites))
    ):
        deep["digits"] = "auto"
    cuts = np.unique(np.linspace(1, total - 1, 200 if total <= 20_000 else 24).round().astype(int))
    levels = None if sites.size <= _LARGEST_H else 60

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


def _finite_part(state: ff.State, block: Block, options: dict[str, Any]) -> tuple[Floats, str]:
    check_state(state)
    sites = region(block, state.chain.sites)
    if not 0 < sites.size <= _LARGEST_H:
        raise ValueError(f"h is drawn for blocks of 1 to {_LARGEST_H} sites; got {sites.size}")
    with precision.collected() as doubts:
        found = ff.spectrum(state, sites.listed, **options)
        vectors = ff.entanglement_modes(state, sites.listed, **options)
    if found.errors.max() > 0.01:
        raise ValueError(doubts[-1])
    finite = np.isfinite(found.energies)
    h = (vectors[:, finite] * found.energies[finite]) @ vectors[:, finite].T
    return h, "" if finite.all() else f"finite part: {finite.sum()} of {len(finite)} levels"


def _axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(layout="constrained").add_subplot()
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    return ax


def _curve(ax: Axes, x: Any, y: Floats, label: str | None, joined: bool = True) -> None:
    """Draw in the next colour, and with the next marker so that colour is not the only cue."""
    index = len(ax.lines) % len(COLOURS)
    few = len(y) <= _MOST_MARKERS
    ax.plot(
        x,
        y,
        color=COLOURS[index],
        marker=_MARKERS[index] if few else "",
        markersize=3.5,
        linestyle="-" if joined or not few else "",
        linewidth=1,
        label=label,
    )


def _legend(ax: Axes) -> Axes:
    if ax.get_legend_handles_labels()[1]:
        ax.legend(loc="best", fontsize="small")
    return ax
