"""A state after one or more evolutions."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from freefermion.base import checks, limits
from freefermion.base import digits as precision
from freefermion.base.blocks import Region
from freefermion.base.memory import lazy
from freefermion.linalg import ball_functions, balls
from freefermion.linalg.balls import Matrix
from freefermion.models import terms
from freefermion.models.model import Model, check_model
from freefermion.models.projectors import PreciseProjector
from freefermion.states import dynamics, projectors
from freefermion.states.gaussian import (
    Correlations,
    Counts,
    Doubling,
    GaussianState,
    History,
    Step,
    check_state,
)

_KEPT_MODELS = 4
"""A drive alternates between a few models. A ramp has a new one each time, and keeps none."""
_GUARD_BITS = 20


@dataclass(frozen=True, repr=False)
class EvolvedState(GaussianState):
    """``initial`` after each of ``steps``, which are pairs (model, time); `evolve` makes one.

    Attributes
    ----------
    initial, steps, sites
        The first state, the pairs (model, time), and the size.
    """

    initial: GaussianState
    steps: tuple[Step, ...]
    _doubled: bool = field(default=False, compare=False)
    _known: list[tuple[int, Correlations]] = field(default_factory=list, compare=False)
    """The factors after so many steps, if an earlier state has computed them."""
    _modes: dict[Model, dynamics.Modes] = field(default_factory=dict, compare=False)

    is_complex = True

    @property
    def sites(self) -> int:
        """The number of sites."""
        return self.initial.sites * (1 + self._doubled)

    @lazy
    def _has_pairing(self) -> bool:
        return bool(self.initial.doubling) or any(step.model.has_pairing for step in self.steps)

    @property
    def is_pure(self) -> bool:  # type: ignore[override]
        return self.initial.is_pure

    @property
    def has_more_digits(self) -> bool:  # type: ignore[override]
        return self.initial.has_more_digits

    @property
    def known_parity(self) -> int | None:
        return self.initial.known_parity

    @property
    def has_exact_counts(self) -> bool:
        return not self.is_pure and self.initial.has_exact_counts

    @property
    def doubling(self) -> Doubling | None:
        return self._doubling

    @lazy
    def _doubling(self) -> Doubling | None:
        return (
            Doubling(replace(self, _doubled=True))
            if self._has_pairing and not self._doubled
            else None
        )

    @property
    def history(self) -> History:
        parity = self.known_parity or 1
        steps = tuple(Step(model.sector(parity), time) for model, time in self.steps)
        return History(self.initial, steps, self._doubled)

    def level_counts(self, region: Region) -> Counts:
        if not self.is_pure:
            return super().level_counts(region)
        particles = self.initial.sites if self._doubled else self._particles
        return projectors.level_counts(self.sites, region.size, particles)

    @lazy
    def _particles(self) -> int:
        """All levels of a whole pure state are infinite."""
        return self.initial.level_counts(Region(self.sites, (range(self.sites),), ())).filled

    def correlations(self) -> Correlations:
        done, factors = self._known[0] if self._known else (0, self._start())
        for model, time in self.steps[done:]:
            fermions = model.sector(self.known_parity or 1)
            if (modes := self._modes.get(fermions)) is None:
                if len(self._modes) >= _KEPT_MODELS:
                    self._modes.clear()
                modes = self._modes[fermions] = dynamics.modes_of(fermions, doubled=self._doubled)
            factors = dynamics.Moving.of(factors, modes).at(time)
        self._known[:] = [(len(self.steps), factors)]
        return factors

    def _start(self) -> Correlations:
        doubling = self.initial.doubling
        factors = (doubling.state if doubling else self.initial).correlations()
        assert factors is not None
        if doubling is None:
            return dynamics.as_doubled(factors) if self._doubled else factors
        order, signs = dynamics.plain_order(doubling, np.arange(self.sites))
        filled, empty = (x[order] * signs[:, None] for x in factors[:2])
        return Correlations(filled, empty, *factors[2:])

    def quick_digits(self, block: int) -> int:
        # A step costs about as much as three models without structure.
        size = round(self.sites * (1 + 3 * len(self.steps)) ** 0.4)
        return precision.quick_digits(size, 2 * block, structured=False)

    def precise_correlations(self, digits: int) -> PreciseProjector:
        digits += len(str(len(self.steps)))
        with balls.working_precision(precision.bits_for(digits)):
            whole, log_error = self._precise_start(digits)
            unitaries = {step: self._unitary(step, digits) for step in set(self.history.steps)}
            for step in self.history.steps:
                unitary, log_slip = unitaries[step]
                whole = (unitary * whole * balls.adjoint(unitary)).mid()
                log_error = float(np.logaddexp(log_error, max(log_slip, -digits * math.log(10))))
        return PreciseProjector(partial(balls.part, whole), False, log_error)

    def _unitary(self, step: Step, digits: int) -> tuple[Matrix, float]:
        exact = partial(step.model.terms().exact, doubled=self._doubled)
        lost = ball_functions.halvings(exact() * step.time) + _GUARD_BITS
        with balls.working_precision(precision.bits_for(digits) + lost):
            return ball_functions.unitary(exact() * step.time)

    def _precise_start(self, digits: int) -> tuple[Matrix, float]:
        doubling = self.initial.doubling
        state = doubling.state if doubling else self.initial
        on, holes, log_error = state.kept_correlations(digits)
        whole, one = np.array(on(list(range(state.sites))).tolist()), np.eye(state.sites)
        whole = one - whole if holes else whole
        if doubling:
            order, signs = dynamics.plain_order(doubling, np.arange(self.sites))
            whole = whole[np.ix_(order, order)] * np.outer(signs, signs)
        elif self._doubled:
            same, crossed = (whole + one - whole.T) / 2, (whole - one + whole.T) / 2
            whole = terms.interleaved(same, crossed, crossed, same)
        return balls.matrix(whole).mid(), log_error

    def __reduce__(self) -> tuple[Any, ...]:
        return _again, (self.initial, [tuple(step) for step in self.steps])

    def __repr__(self) -> str:
        model, time = self.steps[-1]
        if len(self.steps) == 1:
            return f"EvolvedState({self.initial!r}, {model!r}, time={time:g})"
        total = sum(step.time for step in self.steps)
        return f"EvolvedState({self.initial!r}, {len(self.steps)} steps, time={total:g})"


def _again(initial: GaussianState, steps: list[tuple[Model, float]]) -> EvolvedState:
    return EvolvedState(initial, tuple(Step(*step) for step in steps))


def evolve(state: GaussianState, model: Model, time: float) -> GaussianState:
    """Return exp(-i H time) applied to a state; at the time 0, the state itself.

    Nothing is computed until a quantity is asked for. The result can be evolved again.

    Examples
    --------
    >>> later = ff.evolve(ff.product_state([1, 0] * 5), ff.homogeneous(10, coupling=2), 0.5)
    >>> round(ff.entropy(later, 5), 10)
    0.9435450668
    """
    check_evolution(state, model)
    if (span := checks.real("time", time)) == 0:
        return state
    if not isinstance(state, EvolvedState):
        return EvolvedState(state, (Step(model, span),))
    steps = (*state.steps, Step(model, span))
    if model.has_pairing and not state._has_pairing:
        return EvolvedState(state.initial, steps)
    later = EvolvedState(state.initial, steps, False, list(state._known), state._modes)
    vars(later)["_has_pairing"] = state._has_pairing
    return later


def check_evolution(state: GaussianState, model: Model) -> None:
    """Refuse a state and a model that do not go together."""
    check_state(state)
    check_model(model)
    if model.sites == limits.ENDLESS:
        raise ValueError(
            "evolve takes a finite model; a long chain costs no more than a short one, so take "
            "homogeneous(10**6) or the like"
        )
    if model.sites != state.sites:
        raise ValueError(f"model must have the state's {state.sites} sites; got {model.sites}")
    if model.sector(1) is not model and state.known_parity is None:
        raise ValueError(
            "closed spins move even and odd numbers of fermions differently, so they need a state "
            'of one parity; take boundary="open", or a ring of fermions'
        )
