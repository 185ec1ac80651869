"""The explorer's six panels as Bokeh figures, each with a note and a sentence on what to see."""

from html import escape
from typing import Any, NamedTuple

import numpy as np
from bokeh.layouts import column
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    Legend,
    LegendItem,
    LinearColorMapper,
    Pane,
    Span,
)
from bokeh.models.dom import HTML
from bokeh.palettes import RdBu, interp_palette
from bokeh.plotting import figure

from freefermion.plot.style import COLOURS
from manybody.explorer.panels import Panel

_HEIGHT = "max(225px, 33vh)"
_FONT = {"font-size": "13px", "line-height": "1.4", "width": "100%", "flex": "none"}
_BLUE, _ORANGE, _GREEN, _PINK, *_ = COLOURS


class Design(NamedTuple):
    """The fixed parts of a panel."""

    title: str
    axes: tuple[str, str]
    hint: str
    curves: dict[str, tuple[str, str]]
    """For each name, a colour, and "solid", "dashed" or a marker. A matrix has none."""


DESIGNS = {
    "couplings": Design(
        "The chain",
        ("site", "energy"),
        "J is the hopping on each bond, and B the field on each site. The dotted line is the cut.",
        {"J": (_BLUE, "solid"), "B": (_ORANGE, "dashed"), "pairing": (_GREEN, "dotted")},
    ),
    "profile": Design(
        "Entropy at each cut",
        ("sites in the block", "entropy (nats)"),
        "Look for an arch in a critical chain, a plateau with a gap, and a ramp at a temperature.",
        {"entropy": (_BLUE, "solid")},
    ),
    "spectrum": Design(
        "Entanglement spectrum",
        ("level", "entanglement energy"),
        "The eigenvalues of C lose every level beyond 36 to rounding. Through T, none is lost.",
        {
            "through T": (_BLUE, "circle"),
            "resolved levels": (_GREEN, "circle"),
            "through C": (_ORANGE, "x"),
        },
    ),
    "hamiltonian": Design(
        "Entanglement Hamiltonian h",
        ("site", "site"),
        "h is nearly tridiagonal, like H. Red is positive and blue negative; it fades at the cut.",
        {},
    ),
    "hoppings": Design(
        "Hoppings of h against T",
        ("position in the block", "entry of h"),
        "T is scaled to meet h at the cut. Deep in the block they part, and h hops further.",
        {
            "h, on site": (_PINK, "solid"),
            "h, 1 site": (_BLUE, "solid"),
            "h, 3 sites": (_GREEN, "dotted"),
            "T": (_ORANGE, "dashed"),
        },
    ),
    "fock": Design(
        "Levels in Fock space",
        ("eigenvalue of the density matrix, by rank", "-ln(eigenvalue)"),
        "Each cross is from exact diagonalisation, and should sit in a circle built from h.",
        {"from h": (_BLUE, "circle"), "Fock space": (_ORANGE, "x")},
    ),
}


class Text:
    """A line of HTML. Unlike Bokeh's Div, it changes without laying out every plot again."""

    def __init__(self, content: str = "", name: str = "text", **styles: str) -> None:
        self._node = HTML(html=content, name=name)
        styles = {key.replace("_", "-"): value for key, value in styles.items()}
        self.pane = Pane(elements=[self._node], css_classes=[name], styles=_FONT | styles)

    def show(self, content: str) -> None:
        """Replace the content."""
        self._node.html = content


class Card:
    """One panel on the page."""

    def __init__(self, name: str, design: Design) -> None:
        self._plot = plot = figure(
            styles={"height": _HEIGHT, "flex": "none"},
            sizing_mode="stretch_width",
            x_axis_label=design.axes[0],
            y_axis_label=design.axes[1],
            tools="",
            toolbar_location=None,
            name=f"{name}-plot",
            css_classes=[f"{name}-plot"],
        )
        plot.axis.axis_label_text_font_style = "normal"
        plot.axis.minor_tick_line_color = None
        self._curves = {label: self._curve(label, *style) for label, style in design.curves.items()}
        self._cut = Span(
            dimension="height", line_dash="dotted", visible=name in ("couplings", "profile")
        )
        plot.add_layout(self._cut)
        if len(self._curves) > 1:
            legend = Legend(items=list(self._curves.values()), orientation="horizontal")
            legend.update(border_line_color=None, padding=0, margin=2, label_text_font_size="12px")
            legend.update(location="left", glyph_width=16, spacing=6, label_standoff=2)
            plot.add_layout(legend, "above")
        if not self._curves:
            self._add_matrix()
        box = {"height": _HEIGHT, "background": "#f3f3f3", "padding": "16px", "font_size": "15px"}
        self._reason = Text("", f"{name}-reason", **box)
        self._note = Text("", f"{name}-note", font_weight="600")
        title = Text(design.title, font_size="16px", font_weight="600")
        hint = Text(design.hint, color="#555")
        parts = title.pane, plot, self._reason.pane, self._note.pane, hint.pane
        self.layout = column(*parts, sizing_mode="stretch_width")
        for model in plot.references():  # The browser need not report its ranges and sizes.
            model.syncable = False

    def _curve(self, label: str, colour: str, style: str) -> Any:
        options = {"source": ColumnDataSource({"x": [], "y": []}), "color": colour, "name": label}
        if style in ("circle", "x"):
            drawn = self._plot.scatter(
                "x",
                "y",
                marker=style,
                size=9 if style == "circle" else 6,
                fill_alpha=0,
                line_width=1.5,
                **options,
            )
        else:
            drawn = self._plot.line("x", "y", line_dash=style, line_width=2, **options)
        return LegendItem(label=label, renderers=[drawn])

    def _add_matrix(self) -> None:
        self._colours = LinearColorMapper(palette=interp_palette(RdBu[11], 255))
        self._matrix = ColumnDataSource({"image": [], "size": []})
        self._plot.image(
            "image", -0.5, -0.5, "size", "size", source=self._matrix, color_mapper=self._colours
        )
        self._plot.x_range.range_padding = 0
        self._plot.y_range.update(range_padding=0, flipped=True)
        self._plot.grid.visible = False
        self._plot.add_layout(ColorBar(color_mapper=self._colours, width=10, padding=4), "right")

    def show(self, panel: Panel, block: int) -> None:
        """Replace all that the card shows."""
        is_drawn = bool(panel.curves) or panel.matrix is not None
        self._plot.visible, self._reason.pane.visible = is_drawn, not is_drawn
        self._reason.show("" if is_drawn else escape(panel.note))
        self._note.show(escape(panel.note) if is_drawn else "")
        if self._cut.visible:
            self._cut.location = block - 0.5 * ("J" in self._curves)
        for label, item in self._curves.items():
            x, y = panel.curves.get(label, ([], []))
            if item.visible or label in panel.curves:
                data = {"x": np.array(x, float), "y": np.array(y, float)}
                item.renderers[0].data_source.data = data
            item.visible = label in panel.curves
        if panel.matrix is not None:
            largest = float(abs(panel.matrix).max()) or 1.0
            self._colours.update(low=-largest, high=largest)
            self._matrix.data = {"image": [panel.matrix.astype(np.float32)], "size": [block]}
