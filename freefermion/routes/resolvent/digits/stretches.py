"""A stretch in an orthonormal basis, by the formulas of `gram` and `signs`."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from freefermion.base.arrays import Floats
from freefermion.linalg import ball_eigen, balls
from freefermion.linalg.balls import Balls, product
from freefermion.routes.resolvent.digits import stops
from freefermion.routes.resolvent.digits.stops import Stops
from freefermion.routes.resolvent.gram import LEFT, RIGHT

_SITES = 256
"""The modes are put together on so many sites at a time."""


class Stretch:
    """Its solutions are the vectors psi of each end, for all poles, and then the zero modes."""

    def __init__(self, found: Stops, left: int | None, right: int | None) -> None:
        self._found, poles = found, found.poles
        self._stops = {
            end: stop for end, stop in ((LEFT, left), (RIGHT, right)) if stop is not None
        }
        self._first = 0 if left is None else found.sites[left]
        self._last = len(poles.off) if right is None else found.sites[right]
        self._count = len(poles.z)
        energies = [mode.energy + 0 * poles.z[0] for mode in poles.zero_modes]
        self._z = np.concatenate([*(poles.z for _ in self._stops), energies])
        self._values, self._fluxes = {}, {}
        for end in self._stops:
            parts = [*(self._at_end(own, end) for own in self._stops), self._zero_at_end(end)]
            self._values[end], self._fluxes[end] = (
                np.concatenate(x) for x in zip(*parts, strict=True)
            )
        self._same = self._same_pole_products()

        shares = [
            abs(found.green[stop]) ** 2
            * balls.imag(poles.z)
            * abs(balls.imag(self._beyond(end).sigma))
            for end, stop in self._stops.items()
        ]
        # Only the accurate sum's vectors enter the basis; they are picked by their share in it.
        used = [share * (poles.w[: self._count] != 0) for share in shares]
        worth = np.repeat(np.concatenate([*used, balls.lift(np.ones(len(energies)))]), 2)
        rows, self._pivots = ball_eigen.cholesky(
            self._column, self._diagonal(), worth, balls.lift(poles.error) ** 2 / 1e6
        )
        self.rank, self._rows = len(rows), rows
        self._vectors = balls.complexes(rows[:, ::2], rows[:, 1::2])

    def _beyond(self, end: int) -> stops.Stop:
        return (self._found.up if end == RIGHT else self._found.down)[self._stops[end]]

    def _behind(self, end: int) -> stops.Stop:
        return (self._found.down if end == RIGHT else self._found.up)[self._stops[end]]

    def _at_end(self, own: int, end: int) -> tuple[Balls, Balls]:
        """Return x and f, at one end, of the vectors that are 1 at their ``own`` end."""
        if own == end:
            return 0 * self._found.poles.z + 1, -1 / self._found.green[
                self._stops[end]
            ] - self._beyond(end).sigma
        value = self._behind(own).transfer
        return value, -self._beyond(end).sigma * value

    def _zero_at_end(self, end: int) -> tuple[Balls, Balls]:
        poles = self._found.poles
        site, beyond = (
            (self._last, self._last + 1) if end == RIGHT else (self._first, self._first - 1)
        )
        on = np.array(
            [mode.vector[[site, beyond]] for mode in poles.zero_modes], dtype=object
        ).reshape(-1, 2)
        on = on + 0 * poles.z[0]
        return on[:, 0], on[:, 1] * poles.off[min(site, beyond)]

    def _same_pole_products(self) -> dict[tuple[int, int], Balls]:
        same = {(end, end): self._behind(end).slope + 1 for end in self._stops}
        if len(self._stops) == 2:
            for end in self._stops:
                same[end, end] -= self._beyond(1 - end).slope * self._behind(end).transfer ** 2
            near, far = self._behind(RIGHT), self._beyond(LEFT)
            cross = (
                near.log_slope / self._found.green[self._stops[LEFT]] - far.slope
            ) * near.transfer
            same[LEFT, RIGHT] = same[RIGHT, LEFT] = (
                cross + (near.slope + 1) * self._behind(LEFT).transfer
            )
        return same

    def _zero_vectors(self) -> Balls:
        inside = [
            mode.vector[self._first : self._last + 1] for mode in self._found.poles.zero_modes
        ]
        return np.array(inside, dtype=object).reshape(-1, self._last + 1 - self._first)

    def _products(self, z: Balls, values: dict[int, Balls], fluxes: dict[int, Balls]) -> Balls:
        total = sum(
            self._fluxes[end] * values[end] - self._values[end] * fluxes[end] for end in self._stops
        )
        result: Balls = total / (self._z - z)
        return result

    def _with(self, chosen: slice, *, mirrored: bool) -> Balls:
        """Return the products of all solutions with one, or each with itself."""
        turn = np.conj if mirrored else np.asarray
        ends = (
            {end: turn(x[chosen]) for end, x in part.items()}
            for part in (self._values, self._fluxes)
        )
        return self._products(turn(self._z[chosen]), *ends)

    def _diagonal(self) -> Balls:
        zero = [vector @ vector + 0 * self._z[0] for vector in self._zero_vectors()]
        plain = balls.real(np.concatenate([*(self._same[end, end] for end in self._stops), zero]))
        crossed, complexes = (
            balls.real(self._with(slice(None), mirrored=True)),
            len(plain) - len(zero),
        )
        crossed[complexes:] = plain[complexes:]
        return _interleaved(crossed + plain, crossed - plain)

    def _column(self, column: int) -> Balls:
        (index, imaginary), ends = divmod(column, 2), list(self._stops)
        plain, crossed = (self._with(slice(index, index + 1), mirrored=x) for x in (False, True))
        own, pole = divmod(index, self._count)
        if own < len(ends):
            for place, end in enumerate(ends):
                plain[place * self._count + pole] = self._same[end, ends[own]][pole]
        else:
            zero, complexes = self._zero_vectors(), len(ends) * self._count
            plain[complexes:] = crossed[complexes:] = (
                zero @ zero[index - complexes] + 0 * self._z[0]
            )
        pairs = (crossed - plain) * 1j if imaginary else plain + crossed
        return _interleaved(balls.real(pairs), balls.imag(pairs))

    def _slice(self, end: int) -> slice:
        start = list(self._stops).index(end) * self._count
        return slice(start, start + self._count)

    def all_vectors(self, end: int) -> Balls:
        """Return the vectors of one end, and then the zero modes."""
        return np.hstack(
            [self._vectors[:, self._slice(end)], self._vectors[:, len(self._stops) * self._count :]]
        )

    def _in_pivots(self, vectors: Balls) -> Balls:
        """Write vectors as sums of the real and imaginary parts that made the basis."""
        return balls.solve(self._rows[:, self._pivots], vectors)

    def signs_between(self, vectors: Balls) -> Balls:
        """Return the matrix of the short sum between some vectors of this stretch."""
        poles = self._found.poles
        if not vectors.size:
            return product(vectors.T, vectors)
        chosen, probes = poles.rough[: self._count] != 0, np.array(self._pivots, dtype=int) // 2
        z, w = poles.z[chosen, None], poles.rough[: self._count][chosen, None] / 2
        direct, mirrored = w / (z - self._z[probes]), w / (z.conj() - self._z[probes])
        own, seen = self._vectors[:, probes], product(vectors.T, self._vectors)
        images = seen[:, probes] * (poles.constant - (direct + mirrored).sum(axis=0))
        for end, stop in self._stops.items():
            value, flux = self._values[end][probes], self._fluxes[end][probes]
            sigma, green = (
                self._beyond(end).sigma[chosen, None],
                self._found.green[stop][chosen, None],
            )
            columns = seen[:, self._slice(end)][:, chosen]
            images -= product(columns, green * (flux + sigma * value) * direct)
            images -= product(
                columns.conj(), green.conj() * (flux + sigma.conj() * value) * mirrored
            )
        zero = slice(len(self._stops) * self._count, None)
        images += product(
            seen[:, zero] * poles.rough[self._count :], product(self._vectors[:, zero].T, own)
        )
        parts = np.where(
            np.array(self._pivots, dtype=int) % 2, balls.imag(images), balls.real(images)
        )
        return product(parts, self._in_pivots(vectors))

    def on_sites(self, vectors: Balls) -> Floats:
        """Return some vectors of this stretch with a row for each site."""
        parts = balls.lift(np.zeros((2 * len(self._z), vectors.shape[1])))
        parts[self._pivots] = self._in_pivots(vectors)
        weights = balls.complexes(parts[::2], -parts[1::2])
        total = product(self._zero_vectors().T, parts[::2][len(self._stops) * self._count :])
        for end in self._stops:
            rows, done = self._psi(end), []
            while chunk := list(islice(rows, _SITES)):
                done.append(balls.real(product(np.array(chunk), weights[self._slice(end)])))
            total += np.vstack(done)[:: 1 if end == RIGHT else -1]
        return total.astype(np.float64)

    def _psi(self, own: int) -> Iterator[Balls]:
        """Yield the vectors of one end on each site, from the other end on."""
        poles, psi = self._found.poles, self._behind(own).transfer
        start, end = (self._first, self._last) if own == RIGHT else (self._last, self._first)
        sigma = self._beyond(1 - own).sigma if 1 - own in self._stops else 0 * poles.z
        yield psi
        for _, ratio, _ in stops.steps(poles, sigma, start, end):
            yield (psi := balls.midpoints(psi / ratio))


def _interleaved(of_real: Balls, of_imaginary: Balls) -> Balls:
    """Return the products with Re and Im of each solution in turn, from twice their values."""
    result: Balls = np.column_stack([of_real, of_imaginary]).ravel() / 2
    return result
