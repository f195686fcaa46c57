"""Checks the properties of tests/properties.py on many generated models.

python -m benchmarks.generated --seeds 0:2000 --method discrete
"""

import argparse
import time
from collections import Counter

from benchmarks.tables import duration, table
from service.processes import use_one_blas_thread
from tests.generator import recipe
from tests.properties import AGREEMENT, faults

_DENSE_EVERY = 5  # the dense solver takes longer than all the other checks together


def generated(seeds: range = range(200), method: str = "discrete") -> None:
    """Prints each fault as it is found, then how many there are of each kind."""
    kinds, seconds = Counter[str](), {}
    for seed in seeds:
        started = time.process_time()
        for name, detail in faults(recipe(seed), method, dense=seed % _DENSE_EVERY == 0):
            kinds[name] += 1
            print(f"seed {seed}, {name}: {detail}", flush=True)
        seconds[seed] = time.process_time() - started
    slowest = max(seconds, key=seconds.__getitem__)
    row = [
        method,
        f"{len(seeds):,}",
        "; ".join(f"{name}: {count}" for name, count in kinds.most_common()) or "none",
        f"{duration(seconds[slowest])} (seed {slowest})",
    ]
    table("Generated models", ("method", "models", "faults", "slowest, all checks"), [row])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.generated", description=__doc__)
    parser.add_argument("--seeds", default="0:200", metavar="FROM:TO")
    parser.add_argument("--method", default="discrete", choices=AGREEMENT)
    parser.add_argument("--show", action="store_true", help="print the models, and check nothing")
    options = parser.parse_args()
    seeds = range(*map(int, options.seeds.split(":")))
    use_one_blas_thread()
    if options.show:
        for seed in seeds:
            print(seed, recipe(seed).arguments())
    else:
        generated(seeds, options.method)


if __name__ == "__main__":
    main()
