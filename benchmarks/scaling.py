"""Draw docs/figures/speed.png, the time of an entropy by size: python benchmarks/scaling.py"""

from functools import partial
from pathlib import Path

import baselines
from matplotlib.figure import Figure
from measuring import agree, machine, timed
from run import CASES

import freefermion as ff
import manybody as mb

CASE = CASES[1]
LONG = [20, 50, 100, 200, 500, 1000, 2000, 4000, 8000, 30_000, 10**5, 10**6, 10**7]
SHORT = [12, 14, 16, 18, 20, 22, 24]


def baseline(function):
    return lambda sites: partial(function, *CASE.arguments(sites))


def route(name):
    return lambda sites: partial(CASE.entropy, sites, route=name)


def referee(sites):
    return lambda: mb.entropy(mb.ground_state(CASE.family(sites), filling=0.5), sites // 2)


PANELS = {
    "One-particle methods": {
        "dense SciPy script": (baseline(baselines.dense_entropy), LONG[:9], "x--"),
        "resolvent route (any chain)": (route("resolvent"), LONG, "s-"),
        "tridiagonal route (with T)": (route("tridiagonal"), LONG, "o-"),
    },
    "Exact diagonalisation": {
        "plain QuSpin script": (baseline(baselines.quspin_entropy), SHORT, "x--"),
        "manybody": (referee, SHORT, "o-"),
    },
}


def seconds(call, sites):
    if sites < 10**6 and not (22 < sites < 30):  # A first call may compile.
        call(sites)()
    time, value = timed(call(sites))
    agree(value, CASE.entropy(sites))
    return time


if __name__ == "__main__":
    print(f"Measured on {machine()}.")
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    blue, orange, green = ff.plot.COLOURS[:3]
    colours = {"x--": orange, "s-": green, "o-": blue}
    for ax, (title, curves) in zip(figure.subplots(1, 2), PANELS.items(), strict=True):
        for label, (call, sizes, style) in curves.items():
            times = [seconds(call, sites) for sites in sizes]
            ax.plot(sizes, times, style, color=colours[style], ms=4, label=label)
        ax.set(title=title, xlabel="sites $N$", ylabel="seconds", yscale="log")
        ax.grid(alpha=0.3)
        ax.legend(loc="lower right", fontsize="small")
    figure.axes[0].set(xscale="log", ylim=(2e-5, None))
    figure.savefig(Path(__file__).resolve().parent.parent / "docs/figures/speed.png", dpi=90)
