"""The blocks of a profile that are quicker to do together, by moving one cut along the chain."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from freefermion.base import limits, threads
from freefermion.base.accuracy import Estimate
from freefermion.base.blocks import Block, region
from freefermion.quantities.entropy import Entropy
from freefermion.routes import choice
from freefermion.routes.request import Method
from freefermion.routes.resolvent import cuts
from freefermion.routes.resolvent.route import state_obstacle
from freefermion.runs import blas
from freefermion.states.gaussian import GaussianState

_WORTH_ARRAYS = 100
"""For fewer cuts, a long periodic chain does without its arrays."""

# Costs, in the time that one entropy takes for each site of a long chain.
_CHUNK = 200_000
_CALL_WITH_T = 1500
_CALL_WITHOUT_T = 15_000


def chunk_of(cut: int) -> int:
    """Return the chunk that a cut belongs to."""
    return (cut - 1) // cuts.CHUNK


def worthwhile(state: GaussianState, method: Method, blocks: Sequence[Block]) -> dict[int, int]:
    """Return the cut of each such block, by its place."""
    given, copies = state.sites, 2 if state.doubling else 1
    state = state.doubling.state if state.doubling else state
    if method not in (Method(), Method("resolvent")) or state_obstacle(state):
        return {}
    if state.is_periodic and (state.sites > limits.SITES or len(blocks) < _WORTH_ARRAYS):
        return {}
    sites, has_t = state.sites, method == Method() and bool(state.sea and state.sea.pair)
    shortest = _CALL_WITH_T if has_t else choice.SHORT_CHAIN
    if not (state.bands and state.bands.borders and sites > shortest) or state.bands.loop:
        return {}
    ends = {
        place: copies * cut
        for place, block in enumerate(blocks)
        if (cut := _only_cut(block, given))
    }
    crowds, each = (
        Counter(map(chunk_of, ends.values())),
        sites + (_CALL_WITH_T if has_t else _CALL_WITHOUT_T),
    )
    chosen = {place: cut for place, cut in ends.items() if crowds[chunk_of(cut)] * each > _CHUNK}
    # The passes that lead to the chunks cost about two entropies.
    return chosen if len(chosen) > 2 else {}


def _only_cut(block: Block, sites: int) -> int | None:
    found = (block,) if isinstance(block, int) else region(block, sites).cuts
    return found[0] if len(found) == 1 and found[0] < sites else None


def entropies(
    state: GaussianState,
    chosen: dict[int, int],
    renyi: float,
    base: float,
    advance: Callable[[int], None],
) -> dict[int, Estimate]:
    """Return the entropies at these cuts by their place, leaving out those that may be off."""
    results: dict[int, Estimate] = {}
    question, unit = Entropy(renyi, math.log(base)), math.log(base) * (2 if state.doubling else 1)
    state, places = state.doubling.state if state.doubling else state, np.array(list(chosen))
    if not chosen or state.bands is None:
        return results
    chunks = cuts.Chunks(state.bands, np.array(list(chosen.values())), question.renyi)

    def keep(number: int) -> None:
        values, errors = chunks.entropies(number)
        good = errors <= question.tolerance
        found = zip(values[good].tolist(), errors[good].tolist(), strict=True)
        kept = [Estimate(value / unit, error / unit, "resolvent") for value, error in found]
        results.update(zip(places[chunks.places[number][good]].tolist(), kept, strict=True))
        advance(len(kept))

    with blas.while_threads_work():
        threads.spread(keep, range(len(chunks.places)), math.inf)
    return results
