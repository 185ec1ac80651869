"""Regenerate the figures of the README and the manual: python docs/make_figures.py"""

import contextlib
import io
import runpy
import tempfile
from pathlib import Path

from PIL import Image

import freefermion as ff

DOCS = Path(__file__).resolve().parent


def save(figure, name, dpi):
    """Write a PNG with a small palette, which is a third of the size."""
    full = io.BytesIO()
    figure.savefig(full, format="png", dpi=dpi)
    small = Image.open(full).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    small.save(DOCS / "figures" / name, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        save(runpy.run_path(str(DOCS.parent / "examples/03_why_t.py"))["figure"], "why_t.png", 100)
    save(ff.plot.overview(ff.ground_state(ff.krawtchouk(40), filling=0.5), 20), "overview.png", 80)
