"""The dashboard with one more method, added as docs/architecture.md says. Run it as a module."""

import sys

from solvers.methods import register
from solvers.solution import Curve, Method
from structpop._cli import main


def frozen(problem, sampling):
    return Curve(problem.initial.at_classes(sampling.grid, 0.0))


FROZEN = Method(
    name="frozen",
    label="Frozen",
    noun="frozen start",
    about="is the start, for ever.",
    order=0.25,
    function=frozen,
    at_steady_state=False,
)

if __name__ == "__main__":
    register(FROZEN)
    sys.exit(main())
