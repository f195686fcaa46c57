"""Complex tridiagonal systems, factored once and solved many times.

LAPACK's elimination waits on each row for the one before, so it cannot use vector instructions. A
long system is first halved by cyclic reduction, which can, until it is short.
"""

import numpy as np
from scipy.linalg.lapack import zgttrf, zgttrs

from solvers.chain.collocation import Complexes

_SHORT = 2600  # rows: below this, NumPy's cost per call outweighs its speed


class Tridiagonal:
    """dᵢxᵢ − aᵢxᵢ₋₁ − cᵢxᵢ₊₁ = bᵢ, with a₀ = 0, the last c = 0, and at least three rows.

    Cyclic reduction does not pivot, which is safe when the diagonal dominates each column. The
    arguments of the constructor and of `solve` are overwritten.
    """

    def __init__(self, a: Complexes, d: Complexes, c: Complexes) -> None:
        self._even: Tridiagonal | None = None
        if len(d) <= _SHORT:
            self._factors = zgttrf(-a[1:], d, -c[:-1], True, True, True)[:5]
            return
        # Each odd row gives its x in terms of its two neighbours, and is put into their rows.
        odd, inner = len(d) // 2, (len(d) - 1) // 2
        self._inverse = 1 / d[1::2]
        self._a_odd, c_odd = a[1::2] * self._inverse, c[1::2] * self._inverse
        self._a_even, self._c_even, self._c_odd = a[2::2], c[:-1:2], c_odd[:inner]
        a, c = np.zeros((2, inner + 1), complex)
        np.multiply(self._a_even, self._a_odd[:inner], out=a[1:])
        np.multiply(self._c_even, c_odd, out=c[:odd])
        d = d[::2].copy()
        d[:odd] -= self._c_even * self._a_odd
        d[1:] -= self._a_even * self._c_odd
        self._even = Tridiagonal(a, d, c)

    def solve(self, b: Complexes) -> Complexes:
        if self._even is None:
            return zgttrs(*self._factors, b, overwrite_b=True)[0]
        odd, inner = len(b) // 2, (len(b) - 1) // 2
        x_odd, x_even = b[1::2] * self._inverse, b[::2].copy()
        x_even[:odd] += self._c_even * x_odd
        x_even[1:] += self._a_even * x_odd[:inner]
        x_even = self._even.solve(x_even)
        x_odd += self._a_odd * x_even[:odd]
        x_odd[:inner] += self._c_odd * x_even[1:]
        b[::2], b[1::2] = x_even, x_odd
        return b
