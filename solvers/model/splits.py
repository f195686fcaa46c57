"""How two daughters share the load of their mother: P(n | m), the chance that one gets n of m."""

import numpy as np
from scipy.special import gammaln

from solvers.arrays import Floats


def daughters(split: str, m: int) -> Floats:
    """P(n | m) for n from 0 to m."""
    n = np.arange(m + 1)
    if split == "uniform":
        return np.full(m + 1, 1 / (m + 1))
    if split == "half":
        return 0.5 * (n == m // 2) + 0.5 * (n == m - m // 2)
    return np.exp(gammaln(m + 1) - gammaln(n + 1) - gammaln(m - n + 1) - m * np.log(2))
