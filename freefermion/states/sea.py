"""Ground states of an open and of an infinite chain, as the tridiagonal route takes them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from freefermion.base.memory import lazy
from freefermion.linalg.balls import Ball
from freefermion.linalg.matrices import LongBand
from freefermion.models.coefficients import Coefficients
from freefermion.models.pair import Pair


@dataclass(frozen=True, eq=False)
class FermiSea:
    """An open chain with its lowest modes filled."""

    chain: Coefficients
    pair: Pair | None
    particles: int

    @lazy
    def fermi_level(self) -> float:
        """(omega_K + omega_(K+1)) / 2. It needs the pair."""
        assert self.pair is not None
        last, first = self.pair.energies([self.particles - 1, self.particles]).tolist()
        return float(last / 2 + first / 2)

    @lazy
    def centred(self) -> LongBand:
        """G = H - the Fermi level, to 32 digits. It needs the chain's formulas."""
        assert self.chain.formulas is not None
        return self.chain.formulas.centred(self.particles)


@dataclass(frozen=True)
class Line:
    """The uniform infinite chain, partly filled."""

    coupling: float
    filling: Callable[[], Ball]
    """Gives k_F / pi at flint's working precision."""

    def kernel(self, distances: Iterable[int]) -> list[Ball]:
        """Return sin(k_F d) / (pi d), which is C between sites at a distance d if J < 0."""
        share = self.filling()
        return [(share * d).sin_pi() / (share.pi() * d) if d else share for d in distances]
