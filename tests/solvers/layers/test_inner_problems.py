"""The chain and the composite tend to each inner problem, in its own variable, at its rate."""

import math

import numpy as np
import pytest
from scipy.special import erfc, pbdv

from solvers.errors import ModelError, NotApplicable
from solvers.layers.ends import corner_layer, end_layer
from solvers.layers.stagnation import stagnation_layer
from solvers.layers.steady import steady_layer
from solvers.layers.wavefronts import front_layer
from solvers.model import Model
from tests.exact import exact_density, exact_fronts, peak_error
from tests.solvers.layers.models import BISTABLE, CURVED, density_at, model, order

METHODS = ["discrete", "composite"]


def gap(method, case, solve):
    """The error of a continuous layer, taken exactly at the classes that it covers."""
    layer = solve(case, None)
    density, s = density_at(method, case, layer.t, layer.s[4:-4])
    return peak_error(density, solve(case, (s - layer.centre) * math.sqrt(case.N)).density)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("side", ["left", "right"])
def test_the_end_layers_hold_to_order_one_over_N(method, side):
    sizes, errors = [400, 1600], []
    for N in sizes:
        layer = end_layer(model(N, **CURVED), 1.0, side, range(8))
        errors.append(
            peak_error(density_at(method, model(N, **CURVED), 1.0, layer.s)[0], layer.density)
        )
    expected = 0.5 / (1 + 0.2 * math.sin(2)) if side == "left" else 0.1 / 0.4
    assert layer.density == pytest.approx(expected)
    assert order(sizes, errors) == pytest.approx(-1, abs=0.1)


@pytest.mark.parametrize("side", ["left", "right"])
def test_the_corners_hold_to_order_one_over_N_at_equal_Nt(side):
    sizes, errors = [400, 1600, 6400], []
    for N in sizes:
        case = model(N, right="0.1")
        layer = corner_layer(case, 3 / N, side)
        exact = exact_density(N, 3 / N, g=0.1)[np.round(layer.s * N).astype(int)]
        errors.append(peak_error(layer.density, exact))
        assert peak_error(density_at("composite", case, 3 / N, layer.s)[0], layer.density) < 2 / N
    assert errors[-1] < 2 / sizes[-1]
    assert order(sizes, errors) == pytest.approx(-1, abs=0.1)


def test_a_front_has_the_closed_form_limits_and_width():
    layer, left = front_layer(model(), 0.5), exact_fronts(0.5)[0]
    growth = math.exp(0.25 * 0.5)
    assert layer.centre == pytest.approx(left)
    assert layer.coefficients["sigma"] ** 2 == pytest.approx(left * (1 - left))
    assert layer.density[[0, 100, -1]] == pytest.approx(np.array([0.5, 0.75, 1]) * growth, rel=1e-5)


@pytest.mark.parametrize(
    ("method", "sizes", "terms"),
    [
        ("discrete", [2000, 8000], {"backward": "s/(1 + s)", "right": "0.1"}),
        ("composite", [10**4, 10**6, 10**8], CURVED),
    ],
)
@pytest.mark.parametrize("side", ["left", "right"])
def test_the_front_layers_hold_to_order_root_epsilon(method, sizes, terms, side):
    errors = [
        gap(method, model(N, **terms), lambda m, y: front_layer(m, 0.3, side, y)) for N in sizes
    ]
    assert order(sizes, errors) == pytest.approx(-0.5, abs=0.1)


def test_a_front_with_no_jump_is_flat_and_says_so():
    layer = front_layer(model(density="(1 + s)/2"), 0.3)
    assert layer.density == pytest.approx(0.5 * math.exp(0.075))
    assert [notice.code for notice in layer.notices] == ["no-jump"]


def wandering(N):
    """c moves at the distinguished speed, ċ = O(√ε), through a layer with a jump across it."""
    return model(N, 4, backward="s*(0.5 + 3*sin(2*t)/sqrt(N))", density="1 + (s > 2/3)")


@pytest.mark.parametrize(
    ("method", "sizes"), [("discrete", [900, 3600]), ("composite", [3600, 57_600])]
)
def test_the_stagnation_layer_holds_to_order_root_epsilon_while_c_moves(method, sizes):
    errors = [gap(method, wandering(N), lambda m, y: stagnation_layer(m, 0.8, y)) for N in sizes]
    layer = stagnation_layer(wandering(sizes[-1]), 1.5)
    assert layer.coefficients["speed"] == pytest.approx(-6 * math.cos(3) / 1.5**2, rel=0.05)
    assert errors[-1] < 0.01
    assert order(sizes, errors) == pytest.approx(-0.5, abs=0.1)


def test_the_stagnation_layer_takes_the_fronts_in_through_its_far_field():
    sizes, errors = [900, 3600, 14_400], []
    for N in sizes:
        t = 2 + math.log(N / 500) / 3
        n = np.round(2 * N / 3 + np.linspace(-2, 2, 61) * math.sqrt(N)).astype(int)
        layer = stagnation_layer(model(N), t, (n - 2 * N / 3) / math.sqrt(N))
        errors.append(peak_error(layer.density, exact_density(N, t)[n]))
    assert not layer.notices
    assert order(sizes, errors) == pytest.approx(-0.5, abs=0.1)


def test_the_stagnation_layer_settles_on_the_steady_layer():
    y = np.linspace(-2, 2, 41)
    late, steady = stagnation_layer(model(10**6), 25, y), steady_layer(model(10**6), y)
    assert peak_error(late.density, steady.density) < 1e-3


def test_each_stable_stagnation_point_has_its_layer():
    case = model(3000, **BISTABLE)
    centres = [stagnation_layer(case, 1.5, branch=branch).centre for branch in (0, 1)]
    assert centres == pytest.approx([0.5 - math.sqrt(14 / 60), 0.5 + math.sqrt(14 / 60)])
    assert gap("discrete", case, lambda m, y: stagnation_layer(m, 1.5, y, branch=1)) < 0.08


def test_a_stagnation_point_that_outruns_its_layer_earns_a_notice():
    layer = stagnation_layer(model(10**4, 4, forward="(1 - s)*(1 + 0.8*sin(3*t))"), 3.0)
    assert [notice.code for notice in layer.notices] == ["fast-stagnation-layer"]


def test_the_papers_erfc_is_within_its_measured_error_of_the_chain():
    s = np.arange(501) / 500
    layer = steady_layer(model(removal="1.5"), (s - 2 / 3) * math.sqrt(500))
    assert layer.density == pytest.approx(erfc((s - 2 / 3) * 1.5 * math.sqrt(500)) / 4, abs=1e-7)
    assert peak_error(layer.density, exact_density(500, 25.0, gamma=1.5)) == pytest.approx(
        7.5e-3, abs=5e-5
    )


def test_the_steady_layer_is_the_parabolic_cylinder_formula():
    mu, sigma, z = 5 / 6, math.sqrt(2 / 9), np.linspace(-5, 5, 11)
    height = (sigma / math.sqrt(500)) ** (mu - 1) * math.gamma(mu) / math.sqrt(2 * math.pi)
    formula = height * np.exp(-(z**2) / 4) * 0.5 * (2 / 3) ** (1 - mu) * pbdv(-mu, z)[0]
    assert steady_layer(model(), z * sigma).density == pytest.approx(formula, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("removal", ["0.6 + s/2", "1.5*(1 + s)*3/5", "2.4 + s"])
def test_the_steady_layer_holds_to_order_root_epsilon(method, removal):
    sizes = [10**4, 16 * 10**4]
    errors = [gap(method, model(N, removal=removal, right="0.2"), steady_layer) for N in sizes]
    assert order(sizes, errors) == pytest.approx(-0.5, abs=0.1)


@pytest.mark.parametrize(
    ("terms", "c", "mu"),
    [
        ({"backward": "s*(0.5 + (t > 2))"}, 0.4, 0.5),
        ({"removal": "2*total(1)"}, 2 / 3, 2 / 3),
        ({"forward": "(1 - s)*(1 + 0*mod(n, 2))", "removal": "2*mod(n, 2)"}, 2 / 3, 2 / 3),
    ],
    ids=["switched", "feedback", "periodic"],
)
def test_the_steady_layer_is_that_of_the_final_rates(terms, c, mu):
    layer = steady_layer(model(**terms))
    assert (layer.centre, layer.coefficients["mu"]) == pytest.approx((c, mu), rel=1e-4)


def test_the_steady_layer_takes_in_recruits_born_at_the_stagnation_point():
    sizes = [10**4, 16 * 10**4]
    errors = [
        gap("discrete", model(N, removal="0.6", distributed="1 + s"), steady_layer) for N in sizes
    ]
    assert order(sizes, errors) == pytest.approx(-0.5, abs=0.1)


@pytest.mark.parametrize(
    ("solve", "reason"),
    [
        (lambda: end_layer(model(forward="s*(1 - s)"), 1), "does not point inward"),
        (lambda: corner_layer(model(backward="0.1 + s/2"), 0.01), "lead back to the end"),
        (lambda: front_layer(model(), 20), "has met the other front"),
        (lambda: stagnation_layer(model(forward="2", backward="1"), 0.1), "no stable zero"),
        (lambda: steady_layer(model(left="1 + sin(t)")), "no steady state"),
    ],
)
def test_a_layer_that_does_not_exist_says_why(solve, reason):
    with pytest.raises(NotApplicable, match=reason):
        solve()


@pytest.mark.parametrize(
    ("solve", "field"),
    [
        (lambda: end_layer("atherosclerosis", 1), "model"),
        (lambda: end_layer(model(), 0), "t"),
        (lambda: end_layer(model(), 1, "up"), "side"),
        (lambda: corner_layer(model(), 1, classes=[0.5]), "classes"),
        (lambda: corner_layer(model(), 1, classes=[501]), "classes"),
        (lambda: front_layer(model(), math.nan), "t"),
        (lambda: front_layer(model(), 0.5, y=["a"]), "y"),
        (lambda: front_layer(model(removal="s - 0.5"), 0.5), "rates.removal"),
        (lambda: stagnation_layer(model(), 1, branch=1), "branch"),
        (lambda: stagnation_layer(model(), 1, y=[100]), "y"),
        (lambda: steady_layer(model(), [[1, 2]]), "y"),
    ],
)
def test_bad_input_names_its_field(solve, field):
    with pytest.raises(ModelError) as error:
        solve()
    assert error.value.field == field


def test_a_formula_that_lacks_division_or_jumps_is_refused():
    paper = model().to_dict()
    with pytest.raises(NotApplicable, match="daughters"):
        front_layer(Model.from_dict(paper | {"division": {"rate": "0.5"}}), 0.5)
    with pytest.raises(NotApplicable, match="long jumps"):
        end_layer(Model.from_dict(paper | {"jumps": {"rate": "j == 3", "reach": 3}}), 0.5)
