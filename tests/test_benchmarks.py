"""The benchmarks' peers must be given the very equations that structpop solves."""

import numpy as np
import pytest
from scipy.integrate import odeint

from benchmarks.cases import Case, Equations
from tests.exact import peak_error


@pytest.mark.parametrize("varying", ["", "f", "rates"])
def test_the_peers_equations_and_jacobian_are_the_models(varying):
    case = Case(30, 4, varying)
    rhs = Equations(case)
    theirs = odeint(rhs, np.ones(31), case.times, rtol=1e-10, atol=1e-12, tfirst=True)
    assert peak_error(case.solve()[1], theirs) < 1e-6
    jacobian = np.transpose([rhs(1, unit) - rhs(1, 0 * unit) for unit in np.eye(31)])
    above, main, below = rhs.bands(1)
    assert jacobian == pytest.approx(
        np.diag(above[1:], 1) + np.diag(main) + np.diag(below[:-1], -1)
    )
