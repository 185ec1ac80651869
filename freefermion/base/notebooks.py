"""What a Jupyter notebook shows in place of a terminal's text."""

import html
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

_MOST_ROWS = 60
_END_ROWS = 10


def is_running() -> bool:
    """Whether this process is a notebook's kernel."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


def table(
    caption: str,
    names: Sequence[str],
    length: int,
    row: Callable[[int], Sequence[object]],
    *,
    whole: bool = False,
) -> str:
    """Return an HTML table. Only the two ends of a long one are shown, or asked for."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(str(x))}</{tag}>" for x in cells) + "</tr>"

    if whole or length <= _MOST_ROWS:
        rows = list(map(row, range(length)))
    else:
        first, last = range(_END_ROWS), range(length - _END_ROWS, length)
        rows = [*map(row, first), ["…"] * len(names), *map(row, last)]
    body = "".join(line("td", cells) for cells in rows)
    return (
        f"<p>{html.escape(caption)}</p>"
        f"<table><thead>{line('th', names)}</thead><tbody>{body}</tbody></table>"
    )


def columns(caption: str, arrays: Mapping[str, Any], digits: int = 6) -> str:
    """Return `table` for equally long columns."""

    def row(index: int) -> list[object]:
        cells = (array[index] for array in arrays.values())
        return [f"{x:.{digits}g}" if isinstance(x, float) else x for x in cells]

    return table(caption, list(arrays), len(next(iter(arrays.values()), ())), row)
