"""What stands above a table's numbers: titles, and the header that names the columns."""

import re

from freefermion.base import checks
from freefermion.files import cells, text
from freefermion.files.text import Line

_UNIT = re.compile(r"\(\D+\)|\[\D+\]|[mµkMG]?(?:eV|Hz|K|T)|a\.u\.|-")
_PROSE = {"and", "or", "of", "with", "then", "for", "the", "is", "are", "vs", "=", "&"}


def find_header(lines: list[Line], delimiter: str | None) -> tuple[Line | None, list[str], int]:
    """Return the header line if there is one, its names, and where the data starts."""
    header, numbers = None, []
    for index, line in enumerate(lines):
        row = [] if line.comment else _filled(text.cells_of(line, delimiter))
        if _is_numbers(row):
            numbers.append(index)
            # One lone number, such as the size, may still be a title above a header.
            if header is not None or len(row) > 1 or len(numbers) > 1:
                break
        elif any(map(cells.looks_numeric, row)):
            if header is not None:
                break
        elif "J" in map(cells.role, row) and not _PROSE & set(row):
            header = index
    first = numbers[0] if numbers else len(lines)
    width = len(trimmed(text.cells_of(lines[numbers[-1]], delimiter))) if numbers else 0

    if header is not None:
        names = text.cells_of(lines[header], delimiter)
        if len(_filled(names)) > 1 or len(names) >= width or width == 0:
            below = _filled(text.cells_of(lines[min(header + 1, len(lines) - 1)], delimiter))
            # One dash alone is an empty cell.
            units = below not in ([], ["-"]) and all(map(_UNIT.fullmatch, below))
            return lines[header], names, header + 1 + units

    # NumPy writes its header as a comment, and with spaces whatever the delimiter is.
    for line in reversed(lines[:first]):
        for splitter in (delimiter, ",", ";", None) if line.comment else ():
            names = trimmed(text.cells_of(line, splitter))
            kinds = [cells.role(name) for name in names]
            symbols = all(kind or len(name) <= 3 for name, kind in zip(names, kinds, strict=True))
            clear = (symbols or {"J", "B"} <= set(kinds)) and not _PROSE & set(names)
            clear = clear and not any(map(cells.looks_numeric, names))
            if len(names) == width and clear and {"J", "B"} & set(kinds):
                _check_titles(lines[:first], width, delimiter)
                return line, names, first
    return None, [], first


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def trimmed(row: list[str]) -> list[str]:
    """Drop the empty cells at the end of a row."""
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]


def _is_numbers(row: list[str]) -> bool:
    return bool(row) and all(map(cells.looks_numeric, row))


def _check_titles(titles: list[Line], width: int, delimiter: str | None) -> None:
    """Refuse to pass over a line that may be a header with other names, or a damaged row."""
    for line in titles:
        row = _filled(text.cells_of(line, delimiter))
        if line.comment or not row or (len(row) != width and not cells.looks_numeric(row[0])):
            continue
        if any(map(cells.looks_numeric, row)):
            bad = next(cell for cell in row if not cells.looks_numeric(cell))
            raise ValueError(
                f"line {line.number}: {checks.brief(bad)} is not a number; start a title or a "
                "remark with #"
            )
        raise ValueError(
            f"line {line.number}: no column is named J in {checks.brief(row)}; name the columns J "
            "and B, or start a title with #"
        )


def default_names(
    titles: list[Line], first: Line, rows: list[list[str]], delimiter: str | None
) -> list[str]:
    """Without a header, the columns are J alone, or J and B."""
    width = max(len(trimmed(row)) for row in rows[:2])
    _check_titles(titles, width, delimiter)
    if width > 2:
        raise ValueError(
            f"line {first.number}: {width} columns need a header that names J and B; the table "
            "has one row for each site"
        )
    for line in titles:
        named = [word for word in re.findall(r"\w+", line.text) if cells.role(word) in ("J", "B")]
        if width == 2 and len(named) > 1 and cells.role(named[0]) == "B" != cells.role(named[-1]):
            raise ValueError(
                f"line {line.number}: this names B before J, but is not a header; add the header "
                "J,B or B,J"
            )
    return ["J", "B"][: max(width, 1)]
