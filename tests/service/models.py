"""Models that the service's tests share."""

from pathlib import Path

import numpy as np

from tests.exact import exact_density

SAMPLES = Path(__file__).parent / "samples"


def paper(N=50, t_end=2, **parameters):
    """The paper's case as a model file holds it; `tests.exact` has its solution."""
    return {
        "format": 1,
        "N": N,
        "t_end": t_end,
        "rates": {"forward": "kf*(1 - s)", "backward": "kb*s", "removal": "gamma"},
        "recruitment": {"left": "1/2"},
        "initial": {"density": "1"},
        "parameters": {"kf": 1, "kb": 0.5, "gamma": 1.25} | parameters,
    }


def with_rate(model, **rates):
    return model | {"rates": model["rates"] | rates}


def slow():
    """Within the limits, and minutes of work: tests stop it long before it ends."""
    return paper(N=400_000, t_end=5)


def pool_model(N=40):
    """A variable with a closed form, L = 2 − e^(−t), beside a total."""
    model = with_rate(paper(N), forward="kf*L*(1 - s)", removal="gamma*total(1)")
    return model | {"variables": {"L": {"initial": 1, "rate": "2 - L"}}}


def exact_at(N, times, **parameters):
    """`exact_density` for times in any order."""
    return np.array([exact_density(N, t, **parameters) for t in times])
