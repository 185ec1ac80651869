"""The argument ``digits=``, and when more digits are cheap enough to be taken unasked."""

import math
from collections.abc import Callable, Iterator
from typing import Literal, TypeAlias, TypeVar

from freefermion.base import accuracy, checks, limits
from freefermion.base.accuracy import Estimate

Digits: TypeAlias = int | Literal["auto"] | None
_Value = TypeVar("_Value")

FIRST_DIGITS = 40
"""Where a search starts. Fewer digits would be no faster."""
AUTO_ERROR = 1e-14
"""What ``digits="auto"`` may add to the error of rounding the result to doubles."""

_GUARD_BITS = 30
"""Rounding errors grow with the square of the size at most, which is 2^18 at the limit."""

# A fit to the seconds that python-flint took on one core, for 10 to 300 sites and up to 20,000
# digits. It is a fixed rule, so the same call takes the same route on every machine.
_SECONDS_PER_MODE_ENTRY = 8.5e-6
_SECONDS_PER_BLOCK_ENTRY = 2e-5
_CUBIC_FROM_SITES = 150
_INVERSE_SITES = 5
_TWICE_AS_SLOW_AT_DIGITS = 270
_GROWTH_WITH_DIGITS = 1.45


def check_digits(digits: object) -> Digits:
    """Return None, "auto" or a number of digits."""
    if digits is None:
        return None
    if isinstance(digits, str):
        if digits != "auto":
            raise ValueError(f'digits must be an integer or "auto"; got {checks.brief(digits)}')
        return "auto"
    number = checks.integer("digits", digits, least=1)
    if number > limits.DIGITS:
        raise ValueError(f'digits must be at most {limits.DIGITS:,}, or "auto"; got {number:,}')
    return number


def bits_for(digits: int) -> int:
    """Return the working precision that leaves so many digits."""
    return math.ceil(digits * math.log2(10)) + _GUARD_BITS


def quick_digits(sites: int, block: int = 0, *, structured: bool = True) -> int:
    """Return the most digits with which H, and then C of a block, diagonalise in about a second.

    ``structured`` is for an open chain; any other H is inverted a dozen times.
    """
    seconds = _SECONDS_PER_MODE_ENTRY * sites**2 * (1 if structured else 2 + sites / _INVERSE_SITES)
    seconds += _SECONDS_PER_BLOCK_ENTRY * block**2 * (1 + block / _CUBIC_FROM_SITES)
    most = _TWICE_AS_SLOW_AT_DIGITS * max(1 / max(seconds, 1e-9) - 1, 0.0) ** (
        1 / _GROWTH_WITH_DIGITS
    )
    return min(int(most), limits.DIGITS)


def doubling(first: int, most: int) -> Iterator[int]:
    """Yield the digits to try after ``first``."""
    while first < most:
        first = min(max(2 * first, FIRST_DIGITS), most)
        yield first


def refined(
    what: str,
    in_doubles: Callable[[], tuple[_Value, float]],
    in_digits: Callable[[int], tuple[_Value, float]],
    sites: int,
    digits: object,
    quick: int,
    most_digits: int = limits.DIGITS,
    tolerance: float = accuracy.ENERGY_TOLERANCE,
) -> Estimate[_Value]:
    """Compute something from all modes of H, in the digits asked for, or those that it needs.

    Each of the two functions returns a value with entries up to 1, and its error. Unasked, at
    most ``quick`` digits are taken.
    """
    asked, possible = check_digits(digits), sites <= limits.MULTIPRECISION_SITES
    if asked is not None and not possible:
        raise ValueError(
            f"digits= takes at most {limits.MULTIPRECISION_SITES} sites for {what}; got {sites:,}"
        )
    if isinstance(asked, int) and asked > most_digits:
        raise ValueError(f"digits must be at most {most_digits} for this model; got {asked:,}")
    if asked is None:
        value, error = in_doubles()
        most = quick if error > tolerance else 0
    else:
        value, error = in_digits(FIRST_DIGITS if asked == "auto" else asked)
        most = most_digits if asked == "auto" else 0
    for more in doubling(FIRST_DIGITS if asked else 0, most if most >= FIRST_DIGITS else 0):
        if error > AUTO_ERROR:
            value, error = in_digits(more)
    return judged(what, Estimate(value, error, "correlation"), sites, "correlation")


def judged(
    what: str,
    found: Estimate[_Value],
    sites: int,
    route: str,
    tolerance: float = accuracy.ENERGY_TOLERANCE,
) -> Estimate[_Value]:
    """Add a warning, if needed, to something that enough digits would give from all modes of H."""
    if found.error <= tolerance:
        return found
    error, remedy = found.error if found.error < 1 else math.inf, none_at_this_size(sites)
    if sites <= limits.MULTIPRECISION_SITES:
        remedy = 'use digits="auto"' + " and no route" * (route in ("resolvent", "window"))
    warning = (
        f"{what} {accuracy.off_by(error)}, as a gap is too small, or a time too long; {remedy}"
    )
    return Estimate(found.value, error, found.route, warning)


def none_at_this_size(sites: int) -> str:
    """Admit that no argument gives a better result."""
    if sites > limits.MULTIPRECISION_SITES:
        return f"no route is sure to do better on more than {limits.MULTIPRECISION_SITES} sites"
    return "no route does better"
