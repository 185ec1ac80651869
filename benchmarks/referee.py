"""Exact diagonalisation. Each side runs in a process that imports only what it needs."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

from measuring import agree, compare, growth, seconds

import freefermion as ff

SCRIPT = """
import json, time, measuring
{imports}
def run(couplings, fields, particles, block):
    {body}
*warm, given = {arguments}
for arguments in warm:
    run(*arguments)
start = time.perf_counter()
value = run(*given)
print(json.dumps([time.perf_counter() - start, value, measuring.peak_memory()]))
"""
PLAIN = "import baselines", "return baselines.quspin_entropy(couplings, fields, particles, block)"
OURS = (
    "import freefermion as ff, manybody as mb",
    "model = ff.Chain(couplings, fields) if len(couplings) < len(fields) else ff.Ring(couplings, "
    "fields, boundary='spin'); "
    "return mb.entropy(mb.ground_state(model, particles=particles), block)",
)


def measured(side, family, sites, *, search=False, warm=14):
    """Return the time, the entropy of one half, and the peak memory in GB."""
    arguments = [
        (x.couplings.tolist(), x.fields.tolist(), None if search else x.sites // 2, x.sites // 2)
        for x in map(family, (warm, sites))
    ]
    code = SCRIPT.format(imports=side[0], body=side[1], arguments=arguments)
    options = {"cwd": Path(__file__).parent, "stdout": subprocess.PIPE, "check": True}
    return json.loads(subprocess.run([sys.executable, "-c", code], **options).stdout)


def against_quspin(family, _, sites=24):
    measured(OURS, family, 22)  # This compiles the kernels.
    runs = [measured(side, family, sites) for side in (OURS, PLAIN) * 3]
    (ours, value, our_peak), (theirs, reference, their_peak) = min(runs[::2]), min(runs[1::2])
    agree(value, reference)
    return f"{compare(ours, theirs)}, {our_peak:.3f} / {their_peak:.3f} GB"


def search(_, sites=24):
    runs = [measured(OURS, ff.homogeneous, sites, search=x)[0] for x in (True, False) * 2]
    return growth(min(runs[::2]), min(runs[1::2]))


def thirty(_, sites=30):
    time, value, peak = measured(OURS, ff.homogeneous, sites)
    by_t = ff.entropy(ff.ground_state(ff.homogeneous(sites)), sites // 2, route="tridiagonal")
    return f"{seconds(time)}, **{peak:.1f} GB**, {value:.13f}, {abs(value - by_t):.0e} from T"


def _row(name, family):
    work = f"exact entropy, {name}, 24 sites"
    return work, "plain QuSpin", "8x, a quarter of the memory", partial(against_quspin, family)


# name: (work, baseline, target, measurement)
ROWS = {
    "exact": _row("homogeneous chain", ff.homogeneous),
    "exact-krawtchouk": _row("Krawtchouk chain", ff.krawtchouk),
    "exact-ring": _row("ring of spins", partial(ff.homogeneous, boundary="spin")),
    "search": ("finding the sector too, 24 sites", "with particles= given", "2", search),
    "thirty": ("exact entropy, 30 sites", "", "8 GB", thirty),
}
