"""The entropy of many blocks of one state."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from freefermion.base import accuracy, checks, limits, threads
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import Floats, ignores_underflow
from freefermion.base.blocks import Block, region
from freefermion.base.digits import Digits
from freefermion.base.progress import progress
from freefermion.quantities.entropy import Entropy
from freefermion.routes import choice, remedies
from freefermion.routes.choice import check_method
from freefermion.routes.request import Method, Request, request_for
from freefermion.runs import blas, execution, together
from freefermion.states.gaussian import GaussianState, check_state

if TYPE_CHECKING:
    from concurrent.futures import Executor

_TASKS = 64
_SIDE_BY_SIDE = (500, 2_000_000)
"""Chains whose cuts run in threads. Shorter ones spend their time in Python; longer ones take one
cut at a time, on all cores, which bounds the memory."""


def entropy_profile(
    state: GaussianState,
    blocks: Iterable[Block] | None = None,
    *,
    renyi: float = 1.0,
    base: float = math.e,
    route: str = "auto",
    digits: Digits = None,
    executor: "Executor | None" = None,
) -> Floats:
    """Return the `entropy` of each block, by default for the cuts 1 to sites - 1.

    Parameters
    ----------
    executor
        Any ``concurrent.futures.Executor``, or a Dask client. A family's chain is sent as its
        name and parameters.

    Examples
    --------
    >>> ff.entropy_profile(ff.ground_state(ff.homogeneous(6))).round(3)
    array([0.693, 0.478, 0.72 , 0.478, 0.693])
    """
    found = estimates(Profile(state, renyi, base, check_method(route, digits)), blocks, executor)
    return accuracy.deliver(found.holding(np.array([each.value for each in found.value])))


@dataclass(frozen=True)
class Profile:
    """Everything about the entropies but their blocks. It travels to the workers."""

    state: GaussianState
    renyi: float
    base: float
    method: Method

    def __post_init__(self) -> None:
        check_state(self.state)
        checks.renyi_index(self.renyi)
        checks.log_base(self.base)

    def request(self, block: Block) -> Request:
        """Return the question about one block."""
        question = Entropy(self.renyi, math.log(self.base))
        return request_for(self.state, region(block, self.state.sites), question, self.method)

    @ignores_underflow
    def at(self, block: Block) -> Estimate:
        """Return the entropy of one block. The warning is left to the whole profile."""
        request = self.request(block)
        solution, unit = choice.solve(request), math.log(self.base) * request.copies
        value, error = solution.levels.entropy(float(self.renyi))
        return Estimate(value / unit, error / unit, solution.route)

    def at_each(self, blocks: Sequence[Block]) -> list[Estimate]:
        """Return the entropies of several."""
        return _here(self, blocks, lambda _: None)


@ignores_underflow
def estimates(
    profile: Profile, blocks: Iterable[Block] | None, executor: "Executor | None"
) -> Estimate[list[Estimate]]:
    """Return the entropy of each block, with one warning for all that may be off."""
    executor, sites = execution.check_executor(executor), profile.state.sites
    if blocks is None and sites == limits.ENDLESS:
        raise ValueError("an infinite chain has no last cut; give blocks, such as range(1, 50)")
    listed = _check_blocks(range(1, sites) if blocks is None else blocks, sites)
    with progress("cuts", len(listed)) as advance:
        if executor is None:
            results = _here(profile, listed, advance)
        else:
            results = _elsewhere(profile, listed, advance, executor)
    errors = np.array([each.error for each in results])
    routes = ", ".join(dict.fromkeys(each.route for each in results)) or profile.method.route
    return Estimate(
        results, float(errors.max(initial=0.0)), routes, _doubt(profile, listed, errors)
    )


def _doubt(profile: Profile, blocks: list[Block], errors: Floats) -> str | None:
    in_nats = errors * math.log(profile.base)
    if not (doubtful := int((np.maximum(errors, in_nats) > accuracy.ENTROPY_TOLERANCE).sum())):
        return None
    # A remedy has to work for every block, and the worst are the first to show that it does not.
    requests = [profile.request(blocks[index]) for index in np.argsort(-errors)]
    doubt = remedies.doubt(errors.max(), choice.solve(requests[0]), requests)
    return f"for {doubtful} of {len(blocks)} blocks, the entropy {doubt}"


def _check_blocks(blocks: Iterable[Block], sites: int) -> list[Block]:
    if isinstance(blocks, str) or not isinstance(blocks, Iterable):
        raise TypeError(f"blocks must be a sequence of blocks; got {checks.brief(blocks)}")
    listed = list(islice(blocks, limits.POINTS + 1))
    if len(listed) > limits.POINTS:
        raise ValueError(f"a profile takes at most {limits.POINTS:,} cuts; choose some as blocks")
    return [
        block if type(block) is int and 0 <= block <= sites else region(block, sites).listed
        for block in listed
    ]


@ignores_underflow
def _here(
    profile: Profile, blocks: Sequence[Block], advance: Callable[[int], None]
) -> list[Estimate]:
    chosen = together.worthwhile(profile.state, profile.method, blocks)
    results = together.entropies(profile.state, chosen, profile.renyi, profile.base, advance)
    rest = [place for place in range(len(blocks)) if place not in results]
    results |= zip(
        rest, _one_by_one(profile, [blocks[place] for place in rest], advance), strict=True
    )
    return [results[place] for place in range(len(blocks))]


def _one_by_one(
    profile: Profile, blocks: list[Block], advance: Callable[[int], None]
) -> list[Estimate]:
    # The first block leaves in the state what all others share.
    work, sites = partial(_counted, profile, advance), profile.state.sites
    results, rest = work(blocks[:1]), blocks[1:]
    if (
        not rest
        or results[0].route in ("correlation", "window")
        or not _SIDE_BY_SIDE[0] <= sites <= _SIDE_BY_SIDE[1]
    ):
        return results + work(rest)
    size = 1 + len(rest) // (16 * _TASKS)
    parts = [rest[start : start + size] for start in range(0, len(rest), size)]
    with blas.while_threads_work():
        done = threads.spread(work, parts, 32 * sites * len(rest))
    return results + [estimate for part in done for estimate in part]


def _counted(
    profile: Profile, advance: Callable[[int], None], blocks: list[Block]
) -> list[Estimate]:
    results = []
    for block in blocks:
        threads.check_stop()
        results.append(profile.at(block))
        advance(1)
    return results


def _elsewhere(
    profile: Profile, blocks: list[Block], advance: Callable[[int], None], executor: "Executor"
) -> list[Estimate]:
    # A chunk stays in one task. Otherwise every task has cuts from all over the chain, so that the
    # tasks take equally long.
    chosen, shares = together.worthwhile(profile.state, profile.method, blocks), defaultdict(list)
    for place in range(len(blocks)):
        shares[(together.chunk_of(chosen[place]) if place in chosen else place) % _TASKS].append(
            place
        )
    return execution.gathered(profile.at_each, blocks, list(shares.values()), executor, advance)
