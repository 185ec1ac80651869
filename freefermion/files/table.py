"""A chain from a text table: find the header, then read the columns."""

import re

import numpy as np

from freefermion import checks
from freefermion.arrays import Floats
from freefermion.chain import Chain
from freefermion.files import cells, columns, text
from freefermion.files.cells import Role
from freefermion.files.text import Line

_COUNT = r"-?[0-9]{1,15}|[0-9][.,][0-9]*(?:[eE]\+0[0-9])?|[0-9]{1,15}[.,]0*"
_UNIT = re.compile(r"\(\D+\)|\[\D+\]|[mµkMG]?(?:eV|Hz|K|T)|a\.u\.|-")
_PROSE = {"and", "or", "of", "with", "then", "for", "the", "is", "are", "vs", "=", "&"}


def parse_table(data: bytes) -> Chain:
    """Return the chain in a CSV, TSV or white-space table, or raise a ValueError."""
    lines = text.lines_of(text.decode(data))
    delimiter = text.find_delimiter(lines)
    header, names, start = _find_header(lines, delimiter)
    body = [line for line in lines[start:] if not line.comment]
    if not body:
        raise ValueError("there is no row of numbers; columns of text need a header that names J")
    rows = [text.cells_of(line, delimiter) for line in body]
    if header is None:
        names = _default_names(lines[:start], body[0], rows, delimiter)
    elif len(rows[0]) == len(names) + 1 and all(row[0] == str(n) for n, row in enumerate(rows, 1)):
        names = ["row", *names]  # R leaves its row numbers unnamed.

    def numeric(column: int) -> bool:
        return any(cells.looks_numeric(cell) for row in rows for cell in row[column : column + 1])

    try:
        found = columns.locate(names, numeric)
    except ValueError as error:
        raise ValueError(f"line {(header or body[0]).number}: {error}") from None
    _square(rows, body, len(names), found, delimiter)
    _check_decimal_marks(rows, body, found, delimiter)

    def column(kind: Role) -> Floats:
        values = np.empty(len(rows))
        for row, line in enumerate(body):
            try:
                values[row] = cells.number(rows[row][found[kind]])
            except ValueError as error:
                raise ValueError(f"line {line.number}: {kind} = {error}") from None
        return values

    couplings, fields = column("J"), column("B") if "B" in found else 0.0
    counted = "index" in found and all(re.fullmatch(_COUNT, row[found["index"]]) for row in rows)
    if header is None and len(names) == 2 and len(rows) > 2 and (np.diff(couplings) == 1).all():
        raise ValueError(
            f"line {body[0].number}: the first column counts the rows, so it may be a site index "
            "or J; add a header such as site,J or J,B"
        )
    return columns.assemble(
        couplings,
        fields,
        lambda row: f"line {body[row].number}",
        column("index") if counted else None,
    )


def _find_header(lines: list[Line], delimiter: str | None) -> tuple[Line | None, list[str], int]:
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
    width = len(_trimmed(text.cells_of(lines[numbers[-1]], delimiter))) if numbers else 0

    if header is not None:
        names = text.cells_of(lines[header], delimiter)
        if len(_filled(names)) > 1 or len(names) >= width or width == 0:
            below = _filled(text.cells_of(lines[min(header + 1, len(lines) - 1)], delimiter))
            units = any(map(str.isalpha, "".join(below))) and all(map(_UNIT.fullmatch, below))
            return lines[header], names, header + 1 + units

    # NumPy writes its header as a comment, and with spaces whatever the delimiter is.
    for line in reversed(lines[:first]):
        for splitter in (delimiter, ",", ";", None) if line.comment else ():
            names = _trimmed(text.cells_of(line, splitter))
            kinds = [cells.role(name) for name in names]
            clear = None not in kinds or ({"J", "B"} <= set(kinds) and not _PROSE & set(names))
            if len(names) == width and clear and {"J", "B"} & set(kinds):
                _check_titles(lines[:first], width, delimiter)
                return line, names, first
    return None, [], first


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def _trimmed(row: list[str]) -> list[str]:
    """Drop the empty cells at the end of a row."""
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]


def _is_numbers(row: list[str]) -> bool:
    return bool(row) and all(map(cells.looks_numeric, row))


def _check_titles(titles: list[Line], width: int, delimiter: str | None) -> None:
    """Refuse to pass over a line that may be a header with other names, or a damaged row."""
    for line in titles:
        row = _filled(text.cells_of(line, delimiter))
        if line.comment or len(row) != width:
            continue
        if any(map(cells.looks_numeric, row)):
            bad = next(cell for cell in row if not cells.looks_numeric(cell))
            raise ValueError(f"line {line.number}: {checks.brief(bad)} is not a number")
        raise ValueError(
            f"line {line.number}: no column is named J in {checks.brief(row)}; name the columns J "
            "and B, or start a title with #"
        )


def _default_names(
    titles: list[Line], first: Line, rows: list[list[str]], delimiter: str | None
) -> list[str]:
    """Without a header, the columns are J alone, or J and B."""
    width = max(len(_trimmed(row)) for row in rows[:2])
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


def _square(
    rows: list[list[str]],
    body: list[Line],
    width: int,
    found: dict[Role, int],
    delimiter: str | None,
) -> None:
    """Give every row ``width`` cells."""
    spaced = delimiter is None or (delimiter == "\t" and "\t" not in body[-1].text)
    if spaced and len(rows[-1]) == width - 1:
        rows[-1].insert(found["J"], "")  # White space cannot show the last J as an empty cell.
    for row, line in zip(rows, body, strict=True):
        if any(row[width:]) or (len(row) < width and delimiter is None):
            raise ValueError(
                f"line {line.number}: expected {width} cells, found {len(_trimmed(row))}"
                + ("; a decimal comma needs another delimiter" if delimiter == "," else "")
            )
        row.extend([""] * (width - len(row)))


def _check_decimal_marks(
    rows: list[list[str]], body: list[Line], found: dict[Role, int], delimiter: str | None
) -> None:
    """Refuse a comma or point that may separate thousands."""
    used = [column for kind, column in found.items() if kind in ("J", "B")]
    marked = {
        mark: [
            (line, row[c])
            for row, line in zip(rows, body, strict=True)
            for c in used
            if mark in row[c]
        ]
        for mark in ".,"
    }
    for mark, other in (".,", ",."):
        grouped = [
            (line, cell)
            for line, cell in marked[mark]
            if re.fullmatch(rf"\W?[1-9][0-9]{{0,2}}\{mark}[0-9]{{3}}", cell)
        ]
        only_groups = mark == "," and delimiter != ";" and len(grouped) == len(marked[mark])
        if grouped and (marked[other] or only_groups):
            line, cell = grouped[0]
            raise ValueError(
                f"line {line.number}: the {mark!r} in {cell!r} may be a decimal mark or separate "
                "thousands; write all numbers with a decimal point and no separator"
            )
