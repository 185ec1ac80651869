"""The other questions on a long chain, each against an entropy."""

from dataclasses import replace
from functools import partial

import numpy as np
from measuring import compare, growth, in_turn, isolated, timed

import freefermion as ff

SITES = 10**6


def against_entropy(ask, case):
    calls = lambda: ask(case.state(SITES)), partial(case.entropy, SITES)
    (ours, _), (entropy, _) = in_turn(calls, 3, 0)
    return growth(ours, entropy)


def levels(state):
    return ff.spectrum(state, SITES // 2, levels=20)


def correlations(state):
    return ff.correlation_matrix(state, range(SITES // 2, SITES // 2 + 100))


def information(state):
    return ff.mutual_information(state, range(300_000, 400_000), range(600_000, 700_000))


def tiny_gap(family, case):
    """The entropy of another family, against that of random fields."""
    if case.family is not ff.random_fields:
        return ""
    calls = partial(replace(case, family=family).entropy, SITES), partial(case.entropy, SITES)
    (ours, _), (entropy, _) = in_turn(calls, 2, 0)
    return growth(ours, entropy)


def _profile(case, sizes):
    ff.entropy_profile(case.state(2000))
    return [timed(partial(ff.entropy_profile, case.state(sites)), 0)[0] for sites in sizes]


def every_cut(case, sites=10**5, samples=40):
    ff.entropy_profile(case.state(2000))
    state = case.state(sites)
    ours, profile = timed(partial(ff.entropy_profile, state), 0)
    cuts = (np.arange(samples) * 2 + 1) * sites // (2 * samples)
    theirs, values = timed(lambda: [ff.entropy(state, cut) for cut in cuts], 2)
    if not (apart := abs(profile[cuts - 1] - values).max()) < 1e-9:
        raise SystemExit(f"the profiles differ by {apart}")
    return f"{compare(ours, theirs * (sites - 1) / samples)}, apart by {apart:.0e}"


def ten_times_the_cuts(case):
    (short, long), peak = isolated(_profile, case, [SITES // 10, SITES])
    return f"{growth(long, short)}, {peak:.2f} GB"


def _row(work, target, measure, subject):
    return f"{work}, 10^6 sites", "one entropy", target, partial(measure, subject)


# name: (work, baseline, target, measurement)
ROWS = {
    "cuts": ("every cut, 10^5 sites", "the cuts one by one", "100x", every_cut),
    "more-cuts": ("every cut, 10^6 sites", "itself at 10^5", "14, 2 GB", ten_times_the_cuts),
    "levels": _row("20 signed levels", "3", against_entropy, levels),
    "c": _row("C of 100 sites", "3", against_entropy, correlations),
    "information": _row("mutual information of two intervals", "10", against_entropy, information),
    "dimerised": _row("`dimerised`", "2", tiny_gap, ff.dimerised),
    "strong": _row(
        "`random_couplings`, disorder 1", "15", tiny_gap, partial(ff.random_couplings, disorder=1)
    ),
}
