"""Axes, colours and markers that all figures share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from freefermion.base.arrays import Floats

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""The palette of Okabe and Ito, which stays distinct under colour blindness."""

_MARKERS = "os^Dv<>"
_MOST_MARKERS = 80


def labelled_axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """Label the given axes, or new ones."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(layout="constrained").add_subplot()
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    return ax


def curve(ax: Axes, x: Any, y: Floats, label: str | None, joined: bool = True) -> None:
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


def with_legend(ax: Axes) -> Axes:
    """Add a legend if some curve has a label."""
    if ax.get_legend_handles_labels()[1]:
        ax.legend(loc="best", fontsize="small")
    return ax
