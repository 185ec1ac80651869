"""Regenerate the figures of the README and the manual: python docs/make_figures.py"""

import contextlib
import io
import runpy
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import freefermion as ff

DOCS = Path(__file__).resolve().parent


def save(figure, name, dpi):
    """Write a PNG with a small palette, which is a third of the size."""
    full = io.BytesIO()
    figure.savefig(full, format="png", dpi=dpi)
    small = Image.open(full).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    small.save(DOCS / "figures" / name, optimize=True)


def quench():
    """Draw the entropy after a Neel quench on 80 sites."""
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    start = ff.product_state([1, 0] * 40), ff.homogeneous(80), np.linspace(0, 60, 61)
    for block in (10, 20, 40):
        ff.plot.entropy_evolution(*start, block, ax=left, label=f"first {block} sites")
    ff.plot.light_cone(*start, ax=right)
    return figure


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        save(runpy.run_path(str(DOCS.parent / "examples/03_why_t.py"))["figure"], "why_t.png", 100)
    save(ff.plot.overview(ff.ground_state(ff.krawtchouk(40), filling=0.5), 20), "overview.png", 80)
    save(quench(), "quench.png", 90)
