"""A picture of work against precision: each peer over its tolerances, and structpop at its one."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.cases import Case
from benchmarks.peers import ACCURACY, PEERS, timed
from tests.exact import peak_error

_CASES = Case(500, 25), Case(3000, 5)
_TOLERANCES = 10.0 ** -np.arange(5, 11)
_LIMIT = 2.0  # seconds for one run


def precision(picture: Path) -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, case in zip(figure.subplots(1, 2), _CASES, strict=True):
        _draw(axes, case)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False
    )
    picture.parent.mkdir(exist_ok=True)
    figure.savefig(picture, dpi=130)
    print(f"\nWork against precision is drawn in {picture}.")


def _draw(axes: Axes, case: Case) -> None:
    reference = case.exact()
    for name, peer in PEERS.items():
        runs = []
        for tolerance in _TOLERANCES:
            run = timed(peer, case, reference, tolerance, _LIMIT)
            if np.isinf(run.error):
                break
            runs.append(run)
        axes.loglog([r.error for r in runs], [r.seconds for r in runs], "o-", ms=4, label=name)
    seconds, density = min((case.solve() for _ in range(5)), key=lambda run: run[0])
    axes.loglog(peak_error(density, reference), seconds, "k*", ms=13, label="structpop")
    axes.axvline(ACCURACY, color="grey", linestyle=":")
    axes.set(title=str(case), xlabel="greatest error / peak", ylabel="seconds")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
