"""The chain with division and jumps as a dense matrix, written from the definition."""

import numpy as np
from scipy.stats import binom


def split_matrix(split, N):
    """P(n | m) as [n, m]."""
    n, m = np.ogrid[: N + 1, : N + 1]
    if split == "binomial":
        return binom.pmf(n, m, 0.5)
    if split == "half":
        return 0.5 * (n == m // 2) + 0.5 * (n == (m + 1) // 2)
    return (n <= m) / (m + 1)


def generator(N, forward=0.0, backward=0.0, loss=0.0, jumps=None, division=0.0, split="half"):
    """A for rates in events per unit time, by class. `jumps` maps each length to its rates."""
    A, n = np.zeros((N + 1, N + 1)), np.arange(N + 1)
    for j, rates in [(1, forward), (-1, backward), *(jumps or {}).items()]:
        origins = n[(n + j >= 0) & (n + j <= N)]
        moving = np.broadcast_to(rates, n.shape)[origins]
        A[origins + j, origins] += moving
        A[origins, origins] -= moving
    A[n, n] -= loss + division
    return A + 2 * split_matrix(split, N) * division
