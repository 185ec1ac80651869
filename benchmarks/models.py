"""Rings, infinite chains, lattices and pairing."""

import math
from functools import partial

import baselines
import numpy as np
from measuring import agree, compare, growth, in_turn, isolated, timed
from scipy import sparse

import freefermion as ff
from freefermion.linalg import balls

SITES = 10**6


def entropy(family, sites=SITES, block=None, **options):
    """The whole call that a user makes."""
    model = family(sites, **options)
    state = ff.ground_state(model, filling=None if model.has_pairing else 0.5)
    return ff.entropy(state, block or sites // 2)


def random_ising(sites):
    """Critical, with the couplings of `random_couplings` on twice the sites."""
    bonds = ff.random_couplings(2 * sites).couplings
    return ff.ising(sites, coupling=bonds[1::2], field=bonds[::2])


def against(ours, theirs, _):
    for call in (ours, theirs):
        call(sites=2000)
    (our_time, _), (their_time, _) = in_turn([ours, theirs], 2, 1.0)
    return growth(our_time, their_time)


def warm_and_run(call):
    call()
    return call()


def huge(family, sites, options, _):
    ours, smaller = (
        partial(
            entropy,
            family,
            sites if sites == math.inf else size,
            size // (1 if sites == math.inf else 2),
            **options,
        )
        for size in (10**12, 10**8)
    )
    theirs = partial(entropy, ff.krawtchouk)
    ours(), theirs()
    (our_time, _), (their_time, _) = in_turn([ours, theirs], 3, 1.0)
    peaks = [isolated(warm_and_run, call)[1] for call in (ours, smaller)]
    return f"{growth(our_time, their_time)}; {peaks[0]:.2f} GB, and {peaks[1]:.2f} GB at 10^8"


def ring_against_flint(_, sites=402):
    def ours():
        state = ff.ground_state(ff.homogeneous(sites, boundary="periodic"))
        return ff.spectrum(state, sites // 2).energies

    ours()
    our_time, energies = timed(ours)
    with balls.working_precision(math.ceil(energies[-1] / math.log(2)) + 53):
        one, n = balls.lift(1), np.arange(sites // 2)
        kernel = [
            (one * d / 2).sin_pi() / (sites * (one * d / sites).sin_pi()) if d else one / 2
            for d in range(len(n))
        ]
        correlations = balls.matrix(np.array(kernel)[abs(n[:, None] - n)]).mid()
        their_time, values = timed(partial(baselines.flint_eigenvalues, correlations))
        agree(-float(min(value.real.mid() for value in values).log()), energies[-1])
    return compare(our_time, their_time)


def lattice(_, width=50, height=40):
    along, across = (
        sparse.diags_array([-1.0, -1.0], offsets=[-1, 1], shape=(n, n)) for n in (width, height)
    )
    hopping, half = sparse.kronsum(across, along).toarray(), width * height // 2

    def ours():
        return ff.entropy(ff.ground_state(ff.Lattice(hopping), particles=half), half)

    calls = ours, partial(baselines.lattice_entropy, hopping, half, half)
    (our_time, value), (their_time, reference) = in_turn(calls, 5, 0)
    agree(value, reference)
    return growth(our_time, their_time)


def kitaev(_, sites=2000):
    options = {"pairing": 0.5, "field": 1.0}
    hopping, pairing = (x.toarray() for x in ff.kitaev(sites, **options).terms().in_doubles())
    matrix = np.block([[hopping, pairing], [-pairing, -hopping]])

    def ours():
        return ff.entropy(ff.ground_state(ff.kitaev(sites, **options), parity=1), sites // 2)

    (our_time, _), (their_time, _) = in_turn([ours, partial(np.linalg.eigh, matrix)], 3, 0)
    return compare(our_time, their_time)


def _long(name, family, options, like, target):
    calls = partial(entropy, family, **options), partial(entropy, like)
    return (
        f"entropy, {name}, 10^6 sites",
        f"open `{like.__name__}`",
        target,
        partial(against, *calls),
    )


def _huge(name, family, sites, **options):
    return (
        f"entropy, {name}",
        "`krawtchouk`, 10^6 sites",
        "5",
        partial(huge, family, sites, options),
    )


CLOSED = {"boundary": "antiperiodic"}

# name: (work, baseline, target, measurement)
ROWS = {
    "ring": _long("uniform ring", ff.homogeneous, CLOSED, ff.homogeneous, "2.5"),
    "field-ring": _long("ring of random fields", ff.random_fields, CLOSED, ff.random_fields, "4"),
    "bond-ring": _long(
        "ring of random couplings", ff.random_couplings, CLOSED, ff.random_couplings, "4"
    ),
    "ising": _long("critical Ising chain", ff.ising, {}, ff.homogeneous, "4"),
    "ordered": _long("ordered Ising chain", ff.ising, {"field": 1 / 3}, ff.dimerised, "4"),
    "random-ising": _long("random Ising chain", random_ising, {}, ff.random_couplings, "4"),
    "huge": _huge("homogeneous chain, 10^12 sites", ff.homogeneous, 10**12),
    "huge-ring": _huge("uniform ring, 10^12 sites", ff.homogeneous, 10**12, **CLOSED),
    "huge-dimerised": _huge("dimerised chain, 10^12 sites", ff.dimerised, 10**12),
    "line": _huge("10^12 sites of the infinite line", ff.homogeneous, math.inf),
    "ring-flint": (
        "spectrum, half a ring of 402 sites",
        "python-flint",
        "1,000x",
        ring_against_flint,
    ),
    "lattice": ("entropy, square lattice of 2,000 sites", "dense script", "1.5", lattice),
    "kitaev": (
        "entropy, Kitaev chain of 2,000 sites",
        "`eigh` of the Bogoliubov matrix",
        "2x",
        kitaev,
    ),
}
