"""How a symmetric tridiagonal matrix is handed to a kernel."""

from typing import NamedTuple

from freefermion.base.arrays import Floats


class Band(NamedTuple):
    """A symmetric tridiagonal matrix."""

    diagonal: Floats
    off: Floats

    def rows(self, start: int, stop: int) -> "Band":
        """Return the square part with these rows."""
        return Band(self.diagonal[start:stop], self.off[start : stop - 1])


class LongBand(NamedTuple):
    """A `Band` to 32 digits: the nearest doubles, and what they leave over."""

    high: Band
    low: Band
