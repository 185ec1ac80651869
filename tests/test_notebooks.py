"""What a fresh notebook shows, in a real kernel."""

import sys

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import freefermion as ff
import manybody as mb
from tests.helpers import ENVIRONMENT

CELLS = {
    "start": "import freefermion as ff, manybody as mb; state = ff.ground_state(ff.homogeneous(8))",
    "overview": "ff.plot.overview(state, 4)",
    "spectrum": "ff.spectrum(state, 4)",
    "table": "ff.sweep('homogeneous', sites=[4, 6])",
    "report": "mb.crosscheck(ff.homogeneous(4))",
    "progress": "from freefermion.base import progress; progress._PATIENCE = 0\n"
    "_ = ff.sweep('homogeneous', sites=[4, 6, 8, 10])",
    "after pyplot": "ff.plot.spectrum(state, 4);",
    "overview again": "ff.plot.overview(state, 4)",
}


@pytest.mark.slow
def test_a_fresh_kernel():
    seen = []

    class Client(NotebookClient):
        def process_message(self, message, *arguments):
            seen.append(message["content"].get("data", {}).get("text/html", ""))
            return super().process_message(message, *arguments)

    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    environment = {name: x for name, x in ENVIRONMENT.items() if name != "MPLBACKEND"}
    Client(book, kernel_name="python3").execute(env=environment)
    shown = {
        name: [output.data for output in cell.outputs if "data" in output]
        for name, cell in zip(CELLS, book.cells, strict=True)
    }
    for name in ("overview", "after pyplot", "overview again"):
        assert sum("image/png" in data for data in shown[name]) == 1, name
    assert "<td>-2.411" in shown["spectrum"][-1]["text/html"]
    assert "<th>entropy</th>" in shown["table"][-1]["text/html"]
    assert "<td>passed</td>" in shown["report"][-1]["text/html"]
    assert any("<progress" in html and "50%" in html for html in seen)
    assert [data["text/html"] for data in shown["progress"]] == [""]


def test_tables_are_short_honest_and_escaped():
    state = ff.ground_state(ff.homogeneous(200))
    html = ff.estimate(ff.spectrum, state, 100, route="correlation").value._repr_html_()
    assert html.count("<tr>") == 22
    assert "unresolved" in html
    assert "<td>inf</td>" in ff.spectrum(ff.ground_state(ff.homogeneous(4)), 3)._repr_html_()
    assert "&lt;b&gt;" in ff.Table({"chain": np.array(["<b>"])})._repr_html_()
    assert "<th>probability</th>" in ff.number_distribution(state, 4)._repr_html_()
    assert ff.spectrum(state, 4).schmidt_levels(3)._repr_html_().count("<tr>") == 4
    assert "differs" in mb.crosscheck(ff.homogeneous(4), interaction=1)._repr_html_()


def test_to_pandas(monkeypatch):
    table = ff.sweep("homogeneous", sites=[4, 6])
    assert table.to_pandas()["entropy"].tolist() == table["entropy"].tolist()
    frame = ff.Table({"h": np.eye(2)}, {"sites": 4}).to_pandas()
    assert (list(frame), frame.attrs) == (["h_0", "h_1"], {"sites": 4})
    assert ff.Table({}, {"entropy": 0.5}).to_pandas().to_dict("records") == [{"entropy": 0.5}]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        table.to_pandas()
