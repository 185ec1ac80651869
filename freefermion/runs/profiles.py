"""The entropy of many blocks of one state."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from freefermion.base import accuracy, checks, limits
from freefermion.base.accuracy import Estimate
from freefermion.base.arrays import Floats, ignores_underflow
from freefermion.base.blocks import Block, region
from freefermion.base.digits import Digits
from freefermion.linalg import threads
from freefermion.quantities.entropy import Entropy
from freefermion.routes import choice, remedies
from freefermion.routes.choice import check_method
from freefermion.routes.request import Method, Request
from freefermion.routes.resolvent import cuts
from freefermion.routes.resolvent.route import state_obstacle
from freefermion.runs import blas, execution
from freefermion.states.gaussian import GaussianState, check_state

if TYPE_CHECKING:
    from concurrent.futures import Executor

_TASKS = 64
_LONG_CHAIN = {False: choice.SHORT_CHAIN, True: 1500}
"""Beyond so many sites, without and with T, a cut in a chunk is quicker than a cut by itself."""
_CHUNK_SITES = 200_000
_SIDE_BY_SIDE = range(500, 2_000_001)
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
        return Request(self.state, region(block, self.state.sites), question, self.method)

    @ignores_underflow
    def at(self, block: Block) -> Estimate:
        """Return the entropy of one block. The warning is left to the whole profile."""
        solution, unit = choice.solve(self.request(block)), math.log(self.base)
        value, error = solution.levels.entropy(float(self.renyi))
        return Estimate(value / unit, error / unit, solution.route)

    def at_each(self, blocks: Sequence[Block]) -> list[Estimate]:
        """Return the entropies of several."""
        return _here(self, blocks, lambda _: None)

    def in_one_go(self, blocks: Sequence[Block]) -> list[int]:
        """Return the places of the blocks that are quicker to do together, cut by cut."""
        state, sites = self.state, self.state.sites
        if self.method not in (Method(), Method("resolvent")) or state_obstacle(state):
            return []
        has_t = self.method == Method() and state.sea is not None and state.sea.pair is not None
        if not (state.bands and state.bands.borders and sites > _LONG_CHAIN[has_t]):
            return []
        # A chunk costs about as much as one entropy of a chain with `_CHUNK_SITES`.
        ends = {place: cut for place, block in enumerate(blocks) if (cut := _cut(block, sites))}
        crowds = Counter((cut - 1) // cuts.CHUNK for cut in ends.values())
        each = sites + _LONG_CHAIN[True] * (1 if has_t else 10)
        chosen = [
            place
            for place, cut in ends.items()
            if crowds[(cut - 1) // cuts.CHUNK] * each > _CHUNK_SITES
        ]
        return chosen if len(chosen) > 2 else []


@ignores_underflow
def estimates(
    profile: Profile, blocks: Iterable[Block] | None, executor: "Executor | None"
) -> Estimate[list[Estimate]]:
    """Return the entropy of each block, with one warning for all that may be off."""
    executor, sites = execution.check_executor(executor), profile.state.sites
    listed = _check_blocks(range(1, sites) if blocks is None else blocks, sites)
    with execution.progress("cuts", len(listed)) as advance:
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


def _cut(block: Block, sites: int) -> int | None:
    """Return the cut of a block that has just one."""
    found = (block,) if isinstance(block, int) else region(block, sites).cuts
    return found[0] if len(found) == 1 and found[0] < sites else None


@ignores_underflow
def _here(
    profile: Profile, blocks: Sequence[Block], advance: Callable[[int], None]
) -> list[Estimate]:
    results = _together(profile, blocks, advance)
    rest = [place for place in range(len(blocks)) if place not in results]
    results |= zip(
        rest, _one_by_one(profile, [blocks[place] for place in rest], advance), strict=True
    )
    return [results[place] for place in range(len(blocks))]


def _together(
    profile: Profile, blocks: Sequence[Block], advance: Callable[[int], None]
) -> dict[int, Estimate]:
    """Return the entropies that `cuts.Chunks` gives well enough, by their place."""
    bands, places = profile.state.bands, np.array(profile.in_one_go(blocks), dtype=np.int64)
    if bands is None or not len(places):
        return {}
    positions = np.array([_cut(blocks[place], profile.state.sites) for place in places.tolist()])
    chunks, unit = cuts.Chunks(bands, positions, float(profile.renyi)), math.log(profile.base)
    tolerance = Entropy(profile.renyi, unit).tolerance
    results: dict[int, Estimate] = {}

    def keep(number: int) -> None:
        values, errors = chunks.entropies(number)
        good = errors <= tolerance
        found = zip(values[good].tolist(), errors[good].tolist(), strict=True)
        kept = [Estimate(value / unit, error / unit, "resolvent") for value, error in found]
        results.update(zip(places[chunks.places[number][good]].tolist(), kept, strict=True))
        advance(len(kept))

    with blas.while_threads_work():
        threads.spread(keep, range(len(chunks.places)), math.inf)
    return results


def _one_by_one(
    profile: Profile, blocks: list[Block], advance: Callable[[int], None]
) -> list[Estimate]:
    # The first block leaves in the state what all others share.
    work, sites = partial(_counted, profile, advance), profile.state.sites
    results, rest = work(blocks[:1]), blocks[1:]
    if not rest or results[0].route == "correlation" or sites not in _SIDE_BY_SIDE:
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
    groups = {place: place for place in range(len(blocks))}
    for place in profile.in_one_go(blocks):
        groups[place] = ((_cut(blocks[place], profile.state.sites) or 1) - 1) // cuts.CHUNK
    shares = defaultdict(list)
    for place, group in groups.items():
        shares[group % _TASKS].append(place)
    places = list(shares.values())
    tasks = [[blocks[place] for place in share] for share in places]
    found: dict[int, Estimate] = {}
    with closing(execution.completed(profile.at_each, tasks, executor)) as outcomes:
        for index, outcome in outcomes:
            if isinstance(outcome, Exception):
                raise outcome
            found |= zip(places[index], outcome, strict=True)
            advance(len(outcome))
    return [found[place] for place in range(len(blocks))]
