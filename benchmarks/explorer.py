"""Time the explorer from a slider's move to the frame that shows it: python benchmarks/explorer.py

It needs the ``test`` extra, and Chromium.
"""

import statistics
import sys
from pathlib import Path

from measuring import machine

from manybody.explorer.choices import MODELS

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from tests import browser

MOVE = """async ([title, value, expected]) => {
    const models = [...Bokeh.documents[0].all_models];
    const code = models.find(each => each.name === "code");
    const frame = () => new Promise(requestAnimationFrame), start = performance.now();
    models.find(each => each.title === title).value = value;
    while (!String(code.html).includes(expected)) await frame();
    await frame();
    await frame();
    return performance.now() - start;
}"""


def redraw(page):
    """Return the median of moves between 200 and 204 sites, in milliseconds."""
    times = [page.evaluate(MOVE, ["Sites", n, f"({n}"]) for n in (204, 200) * 4]
    return statistics.median(times[1:])


if __name__ == "__main__":
    print(f"Measured on {machine()}.\n\n| model | ground state | temperature 0.3 |\n|---|---|---|")
    with browser.served() as (_, url), browser.tab() as page:
        browser.visit(page, url)
        for model in MODELS:
            page.get_by_label("Model").select_option(model)
            times = []
            for temperature, maker in ((0, "ground_state"), (0.3, "thermal_state")):
                page.evaluate(MOVE, ["Temperature", temperature, maker])
                times.append(f"{redraw(page):.0f} ms")
            print(f"| {model} | {' | '.join(times)} |", flush=True)
