"""The entropy of many blocks of one state."""

import math
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from freefermion import checks, execution, limits, precision, routes
from freefermion.arrays import Floats
from freefermion.blocks import Block, region
from freefermion.entanglement import Estimate, check_digits, entropy_estimate
from freefermion.linalg import threads
from freefermion.routes.levels import Digits
from freefermion.state import State, check_state

if TYPE_CHECKING:
    from concurrent.futures import Executor

_TASKS = 64
_SIDE_BY_SIDE = 2_000_000
"""Longer chains take one cut at a time, on all cores, which bounds the memory."""


def entropy_profile(
    state: State,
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
    options = {"renyi": renyi, "base": base, "route": route, "digits": digits}
    return np.array([estimate.value for estimate in estimates(state, blocks, executor, options)])


def estimates(
    state: State, blocks: Iterable[Block] | None, executor: Any, options: dict[str, Any]
) -> list[Estimate]:
    """Return `entropy_estimate` for each block, and warn once for all that may be off."""
    check_state(state)
    checks.renyi_index(options["renyi"])
    checks.log_base(options["base"])
    routes.check_route(options["route"], check_digits(options["digits"]))
    executor, sites = execution.check_executor(executor), state.chain.sites
    listed = _check_blocks(range(1, sites) if blocks is None else blocks, sites)
    with execution.progress("cuts", len(listed)) as advance:
        if executor is None:
            results = _here(partial(entropy_estimate, state, **options), listed, sites, advance)
        else:
            # Every task has cuts from all over the chain, so the tasks take equally long.
            tasks = [listed[start::_TASKS] for start in range(min(_TASKS, len(listed)))]
            found: dict[int, list[Estimate]] = {}
            work = partial(_several, state, options)
            with closing(execution.completed(work, tasks, executor)) as outcomes:
                for index, outcome in outcomes:
                    if isinstance(outcome, Exception):
                        raise outcome
                    found[index] = outcome
                    advance(len(outcome))
            results = [found[n % _TASKS][n // _TASKS] for n in range(len(listed))]
    if doubtful := [estimate for estimate in results if estimate.warning]:
        worst = max(doubtful, key=lambda estimate: estimate.error)
        precision.warn(f"for {len(doubtful)} of {len(results)} blocks, {worst.warning}")
    return results


def _check_blocks(blocks: Iterable[Block], sites: int) -> list[Block]:
    if isinstance(blocks, str) or not isinstance(blocks, Iterable):
        raise TypeError(f"blocks must be a sequence of blocks; got {checks.brief(blocks)}")
    listed = list(islice(blocks, limits.POINTS + 1))
    if len(listed) > limits.POINTS:
        raise ValueError(f"a profile takes at most {limits.POINTS:,} cuts; choose some as blocks")
    return [region(block, sites).listed for block in listed]


def _here(compute: Any, blocks: Sequence[Block], sites: int, advance: Any) -> list[Estimate]:
    def counted(block: Block) -> Estimate:
        if threads.stop_flag()[0]:
            raise KeyboardInterrupt
        estimate: Estimate = compute(block)
        advance(1)
        return estimate

    # The first block leaves in the state what all others share.
    results = [counted(block) for block in blocks[:1]]
    rest = blocks[1:]
    if not rest or results[0].route == "correlation" or not 500 <= sites <= _SIDE_BY_SIDE:
        return results + [counted(block) for block in rest]
    size = 1 + len(rest) // (16 * _TASKS)
    parts = [rest[start : start + size] for start in range(0, len(rest), size)]
    done = threads.spread(lambda part: list(map(counted, part)), parts, 32 * sites * len(rest))
    return results + [estimate for part in done for estimate in part]


def _several(state: State, options: dict[str, Any], blocks: Sequence[Block]) -> list[Estimate]:
    return [entropy_estimate(state, block, **options) for block in blocks]
