"""Plain text for the terminal. No markup is read, so a user's text stays as it is."""

import math
from collections.abc import Mapping, Sequence

from freefermion.models.model import Model


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def decimals(value: complex, error: float) -> str:
    """Write up to six decimals, and none beyond the error."""
    if not error < 0.1:
        return "unresolved"
    places = math.floor(-math.log10(max(error, 1e-6)))
    return f"{value.real:z.{places}f}" + f"{value.imag:+z.{places}f}i" * isinstance(value, complex)


def boundary(model: Model) -> str:
    """Write how a model ends."""
    return model.boundary + f", flux {model.flux:g}" * (model.flux != 0)


def show_facts(facts: Mapping[str, object]) -> None:
    """Print names and values."""
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:<{width}}  {printable(str(value))}")


def show_table(columns: Mapping[str, Sequence[object]], *, left: bool = False) -> None:
    """Print columns under their names."""
    cells = [[name, *(printable(str(x)) for x in values)] for name, values in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    align = str.ljust if left else str.rjust
    for row in zip(*cells, strict=True):
        print("  ".join(map(align, row, widths)).rstrip())
