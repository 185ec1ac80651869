"""The entropy at many times of one evolution."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from freefermion.base import accuracy, checks, limits
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import Floats, ignores_underflow
from freefermion.base.blocks import Block, region
from freefermion.base.digits import Digits
from freefermion.base.progress import progress
from freefermion.models.model import Model
from freefermion.quantities.asking import make_request
from freefermion.quantities.entropy import Entropy, entropy_estimate
from freefermion.routes.choice import check_method
from freefermion.routes.request import Method, Request
from freefermion.routes.window import route as window
from freefermion.routes.window.reduction import Reduction
from freefermion.runs import execution
from freefermion.states.evolved import check_evolution, evolve
from freefermion.states.gaussian import GaussianState

if TYPE_CHECKING:
    from concurrent.futures import Executor

_TASKS = 16
"""Each task is sent the modes, so there are few."""


def entropy_evolution(
    state: GaussianState,
    model: Model,
    times: ArrayLike,
    block: Block,
    *,
    renyi: float = 1.0,
    base: float = math.e,
    digits: Digits = None,
    executor: "Executor | None" = None,
) -> Floats:
    """Return the `entropy` of a block in ``evolve(state, model, time)`` for each of the times.

    The model is diagonalised once, on the sites that the longest time reaches from the cuts.

    Parameters
    ----------
    executor
        Any ``concurrent.futures.Executor``, or a Dask client.

    Examples
    --------
    >>> neel, chain = ff.product_state([1, 0] * 5), ff.homogeneous(10, coupling=2)
    >>> ff.entropy_evolution(neel, chain, [0, 0.5, 1, 2], 5).round(6)
    array([0.      , 0.943545, 1.854873, 2.585432])
    """
    found = estimates(state, model, times, block, renyi, base, digits, executor)
    return accuracy.deliver(found.holding(np.array([each.value for each in found.value])))


@dataclass
class _Evolution:
    """Everything but the times. It travels to the workers."""

    state: GaussianState
    model: Model
    block: Block
    renyi: float
    base: float
    digits: Digits
    reduction: Reduction | None = None

    def request(self, time: float) -> Request:
        question = Entropy(self.renyi, checks.log_base(self.base))
        return make_request(
            evolve(self.state, self.model, time), self.block, question, "auto", self.digits
        )

    @ignores_underflow
    def at(self, time: float) -> Estimate:
        request = self.request(time)
        if self.reduction is not None and time and request.counts.finite:
            levels = window.levels_at(self.reduction, time, request)
            value, error = levels.entropy(float(self.renyi))
            unit = math.log(self.base) * request.copies
            if error <= request.question.tolerance:
                return Estimate(value / unit, error / unit, "window")
        later = evolve(self.state, self.model, time)
        return entropy_estimate(
            later, self.block, renyi=self.renyi, base=self.base, digits=self.digits
        )

    def at_each(
        self, times: Sequence[float], advance: Callable[[int], None] | None = None
    ) -> list[Estimate]:
        results = []
        for time in times:
            results.append(self.at(time))
            if advance:
                advance(1)
        return results


@ignores_underflow
def estimates(
    state: GaussianState,
    model: Model,
    times: ArrayLike,
    block: Block,
    renyi: float,
    base: float,
    digits: Digits,
    executor: "Executor | None",
) -> Estimate[list[Estimate]]:
    """Return the entropy at each time, with one warning for all that may be off."""
    check_evolution(state, model)
    executor, listed = execution.check_executor(executor), checks.reals("times", times).tolist()
    if len(listed) > limits.POINTS:
        raise ValueError(f"times must have at most {limits.POINTS:,} entries; got {len(listed):,}")
    work = _Evolution(state, model, region(block, state.sites).listed, renyi, base, digits)
    last = work.request(longest := max(listed, key=abs, default=0.0))
    if longest and last.counts.finite and check_method("auto", digits) == Method():
        layout = window.layout_of(last)
        if obstacle := window.size_obstacle(layout):
            raise ValueError(f"the window route {obstacle}")
        assert layout is not None
        work.reduction = Reduction(layout)
    places = [range(start, len(listed), _TASKS) for start in range(min(len(listed), _TASKS))]
    with progress("times", len(listed)) as advance:
        results = (
            work.at_each(listed, advance)
            if executor is None
            else execution.gathered(work.at_each, listed, places, executor, advance)
        )
    worst = max(
        results,
        key=lambda each: (bool(each.warning), each.error),
        default=Estimate(0.0, 0.0, "window"),
    )
    doubtful = sum(bool(each.warning) for each in results)
    warning = worst.warning and f"at {doubtful} of {len(listed)} times, {worst.warning}"
    routes = ", ".join(dict.fromkeys(each.route for each in results))
    return Estimate(results, worst.error, routes or worst.route, warning)
