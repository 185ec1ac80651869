"""Audit so many problems, from a first seed, on all cores."""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits

from tests.audit.comparing import audit
from tests.audit.problems import problem

FAULTS = ["silent misses", "errors above the stated one", "failed remedies", "unexpected errors"]


def one(seed):
    with warnings.catch_warnings(action="error"):
        try:
            return audit(problem(seed))
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise


def main(count, first=0):
    seeds, counts, clean = range(first, first + count), Counter(dict.fromkeys(FAULTS, 0)), True
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        for seed, outcome in zip(seeds, pool.map(one, seeds, chunksize=10), strict=True):
            counts.update(outcome.counts)
            for fault in outcome.faults:
                clean = False
                print(f"seed {seed}: {fault}", flush=True)
    for name, number in counts.items():
        print(f"{number:>10,}  {name}")
    return 0 if clean else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
