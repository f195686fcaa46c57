"""The array types that the solvers pass around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]


def finite(values: Floats) -> Floats:
    """The values, with 0 for each that is infinite or undefined."""
    return np.nan_to_num(values, posinf=0, neginf=0)
