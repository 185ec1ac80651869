"""One cell of a user's table: a number as people write it, or the name of a column."""

import math
import re
from typing import Literal

from freefermion.base import checks

Role = Literal["J", "B", "Delta", "index", "position"]

_EMPTY = {"", "-", "nan", "na", "n/a", "#n/a", "null", "none"}
_MINUS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-"))
_DECIMAL = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_ORDINARY = re.compile(r"-?[0-9]{1,40}(?:\.[0-9]{0,40})?(?:[eE][+-]?[0-9]{1,2})?")
_NUMBER = re.compile(
    rf"({_DECIMAL})(?:`[`0-9.]*)?"  # Mathematica marks the precision with a backquote.
    r"(?:(?:[edq]|\*\^|\s?[*x\u00d7\u00b7]\s?10\^)([+-]?[0-9]{1,9}))?"
)
_COMPLEX = re.compile(
    r"\(?[0-9.,+\-e*^ ]*[0-9.][ *]*(?:[ij]|im)\)?|\([0-9.+\-ed ]+,[0-9.+\-ed ]+\)"
)
_NAMES: dict[Role, set[str]] = {
    "J": {"j", "jn", "ji", "coupling", "couplings", "hopping", "hoppings"},
    "B": {"b", "bn", "bi", "field", "fields"},
    "Delta": {"delta", "deltan", "deltai", "deltas", "\u03b4", "pairing", "pairings"},
    "index": {"site", "sites", "bond", "index", "idx", "id", "row", "no", "nr", "n", "i"},
    "position": {"x", "position", "positions", "pos"},
}
_FILLERS = {"n", "i", "magnetic", "local", "value", "values", "number", "strength"}


def number(cell: str) -> float:
    """Return a cell's value, with NaN for an empty one. A comma is a decimal point."""
    if _ORDINARY.fullmatch(cell):
        return float(cell)
    text = cell.translate(_MINUS).strip().lower()
    if text in _EMPTY:
        return math.nan
    values = [_plain(part.strip().replace(",", ".")) for part in text.split("/", 1)]
    if None in values:
        cause = "is not a number"
        if _COMPLEX.fullmatch(text):
            cause = "is a complex number; J and B must be real"
        elif text.lstrip("+-") in ("inf", "infinity"):
            cause = "is not finite"
        elif re.fullmatch(r"[+-]?[0-9]+[., '\u00a0\u202f][0-9.,' \u00a0\u202f]+", text):
            cause = "is not a number; write it without thousands separators"
        raise ValueError(f"{checks.brief(cell)} {cause}")
    top, bottom = [*(value for value in values if value is not None), 1.0][:2]
    if bottom == 0 or not math.isfinite(top / bottom) or (top / bottom == 0) != (top == 0):
        raise ValueError(f"{checks.brief(cell)} is outside the range of double precision")
    return top / bottom


def _plain(text: str) -> float | None:
    """Return a decimal number's value; NaN stands for one that underflows."""
    if re.fullmatch(r"[+-]?[0-9]*\.[0-9]{4,}[+-][0-9]{3}", text):
        text = f"{text[:-4]}e{text[-4:]}"  # Fortran drops the letter before three digits.
    if not (match := _NUMBER.fullmatch(text)):
        return None
    value = float(f"{match[1]}e{match[2] or 0}")
    return math.nan if value == 0 and match[1].strip("+-0.") else value


def looks_numeric(cell: str) -> bool:
    """Whether a cell starts as a number does, be it well formed or not."""
    return bool(re.match(r"[(\[{]*[+-]?[.,]?[0-9]|[+-]?(inf|nan)$", cell.translate(_MINUS).lower()))


def role(name: str) -> Role | None:
    """Tell what a column holds from its name, in any case and with or without a unit."""
    words = re.findall(r"[^\W_]+", re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", name.lower()))
    if not words or words[0] == "unnamed":
        return "position"  # An index from pandas need not count the rows.
    for kind, names in _NAMES.items():
        if names & set(words) and set(words) <= names | _FILLERS:
            return kind
    return None
