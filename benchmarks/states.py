"""Time, temperature and negativity."""

from functools import partial

import baselines
import numpy as np
from measuring import agree, compare, growth, in_turn, isolated, timed
from models import entropy, warm_and_run

import freefermion as ff

SITES = 10**6


def neel(sites):
    return ff.product_state(np.tile([True, False], sites // 2))


def many_times(coupling, _, sites=2000, samples=5):
    times, chain = np.linspace(5, 500, 100), ff.homogeneous(sites, coupling=coupling)
    ours, values = timed(lambda: ff.entropy_evolution(neel(sites), chain, times, sites // 2), 0)
    given = chain.couplings, chain.fields, neel(sites).occupations
    once, _ = timed(partial(baselines.quench_entropies, *given, [], sites // 2))
    step = len(times) // samples
    theirs, expected = timed(
        partial(baselines.quench_entropies, *given, times[step // 2 :: step], sites // 2), 0
    )
    agree(abs(values[step // 2 :: step] - expected).max(), 0)
    return compare(ours, once + (theirs - once) * step)


def quench(sites):
    return ff.entropy(ff.evolve(neel(sites), ff.homogeneous(sites), 100), sites // 2)


def one_time(_):
    (long, value), (short, reference) = in_turn([partial(quench, n) for n in (SITES, 2000)], 3, 1.0)
    agree(value, reference)
    return f"{growth(long, short)}, {isolated(warm_and_run, partial(quench, SITES))[1]:.2f} GB"


def joined(_):
    couplings = np.full(SITES - 1, -0.5)
    couplings[SITES // 2 - 1] = 0

    def apart():
        return ff.ground_state(ff.Chain(couplings), filling=0.5)

    def ours():
        return ff.entropy_evolution(apart(), ff.homogeneous(SITES), np.arange(1.0, 101), SITES // 2)

    calls = ours, partial(entropy, ff.homogeneous), lambda: ff.entropy(apart(), SITES // 4)
    (our_time, _), (whole, _), (parts, _) = in_turn(calls, 3, 0)
    return (
        f"{growth(our_time, whole)}; against the chain before it is joined, {our_time / parts:.1f}"
    )


def thermal(_, sites=2000):
    chain = ff.homogeneous(sites)
    calls = (
        lambda: ff.entropy(ff.thermal_state(ff.homogeneous(sites), 0.1), sites // 2),
        partial(baselines.thermal_entropy, chain.couplings, chain.fields, 0.1, sites // 2),
    )
    (ours, value), (theirs, reference) = in_turn(calls, 7, 0)
    agree(value, reference)
    return growth(ours, theirs)


def negativity(family, _):
    def ours():
        state = ff.ground_state(family(SITES), filling=0.5)
        return ff.negativity(state, range(400_000, 500_000), range(500_000, 600_000))

    (our_time, _), (their_time, _) = in_turn([ours, partial(entropy, family)], 3, 0)
    return growth(our_time, their_time)


def _times(coupling):
    work = f"100 times up to 500 after a Néel quench, 2,000 sites, J = {coupling}"
    return work, "U C U^H at each time", "5x", partial(many_times, coupling)


def _negativity(family):
    work = f"negativity of two intervals of 10^5 sites in 10^6, `{family.__name__}`"
    return work, "one entropy", "10", partial(negativity, family)


# name: (work, baseline, target, measurement)
ROWS = {
    "times": _times(-0.5),
    "times-fast": _times(-1),
    "quench": ("t = 100 after a Néel quench, 10^6 sites", "itself at 2,000", "3, 0.5 GB", one_time),
    "joined": ("100 times up to 100, two chains of 500,000 joined", "one entropy", "30", joined),
    "thermal": ("thermal entropy, 2,000 sites", "dense script", "1.5", thermal),
    "negativity": _negativity(ff.krawtchouk),
    "negativity-random": _negativity(ff.random_fields),
}
