import numpy as np
import pytest

from solvers.errors import ModelError, NotApplicable
from solvers.system import Problem
from solvers.system.fading import final_system
from solvers.system.timeline import settled_time, timeline
from tests.models import model


def line(**terms):
    return timeline(Problem.of(model(**terms)), 20.0)


@pytest.mark.parametrize(
    ("formula", "switches"),
    [
        ("7 < t < 7.00001", [7, 7.00001]),
        ("(t - 3.3)^2 < 1e-12", [3.3 - 1e-6, 3.3 + 1e-6]),
        ("max(0, 1 - abs(t - 4.1)*1e5)", [4.1 - 1e-5, 4.1, 4.1 + 1e-5]),
        ("mod(t, 9) < 1e-4", [1e-4, 9, 9.0001, 18, 18.0001]),
        ("sin(t/4) > cos(1e-4)", 2 * np.pi + np.array([-4e-4, 4e-4])),
        ("1 + sin(t)", []),
    ],
)
def test_every_switch_is_found_however_short_the_pulse(formula, switches):
    np.testing.assert_allclose(line(left=formula).switches, switches, rtol=1e-10)


def test_a_narrow_smooth_pulse_gets_panels_as_narrow():
    knots = line(left="exp(-((t - 7.77)/1e-5)^2)").knots
    assert np.diff(knots)[np.searchsorted(knots, 7.77) - 1] < 3e-5
    assert len(knots) < 60


def test_a_jump_that_moves_through_the_classes_has_knots_but_is_no_switch():
    found = line(removal="abs(t - 5 - s) < 0.001")
    assert len(found.switches) == 0
    assert np.isclose(found.knots, 5.001).any()


def test_endless_switching_is_refused():
    with pytest.raises(ModelError, match=r"recruitment\.left: .* too often"):
        line(left="mod(t, 1e-6) < 5e-7")


def test_the_settled_time_is_past_the_last_change():
    assert 800.001 <= settled_time(Problem.of(model(left="800 < t < 800.001"))) < 850
    assert settled_time(Problem.of(model())) == 0
    with pytest.raises(NotApplicable, match="never stops"):
        settled_time(Problem.of(model(left="1 + sin(t)")))


@pytest.mark.parametrize("centre", [10, 5, 1e-3])
@pytest.mark.parametrize("beside", ["0", "exp(t)", "1e9*(t > 19)"])
def test_a_pulse_is_kept_on_a_knot_and_beside_something_far_larger(centre, beside):
    knots = line(left=f"exp(-((t - {centre})/1e-6)^2) + {beside}*(t > 15)").knots
    after = np.searchsorted(knots, centre + np.array([-1e-7, 1e-7]))
    assert np.diff(knots)[after - 1].max() < 5e-6


def test_an_early_window_is_kept_in_a_long_run():
    found = timeline(Problem.of(model(left="1e-6 < t < 2e-6")), 1e9)
    np.testing.assert_allclose(found.switches, [1e-6, 2e-6], rtol=1e-7)


@pytest.mark.parametrize("power", [0.1, 0.5, 0.9])
def test_all_before_the_onset_of_a_singular_rate_is_negligible(power):
    found = line(removal=f"{power}*t^({power} - 1)")
    assert 1e-14 < found.onset**power < 2e-11
    assert list(found.knots[:2]) == [0, found.onset]
    assert (found.knots[2:] / found.knots[1:-1]).max() <= 16


@pytest.mark.parametrize("formula", ["1/t", "1/t^2", "sqrt(t)", "1"])
def test_there_is_no_onset_unless_the_rate_is_singular_and_integrable(formula):
    assert line(removal=formula).onset == 0


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        ("exp(-t)", 0),
        ("1/(1 + t)", 0),
        ("t/(1 + t)", 1),
        ("exp(-t)*(1 + sin(40*t))", 0),
        ("s + (1 - s)/sqrt(1 + t)", [0, 0.5]),
        ("(s + t)*(1/(1 + t))", 1),
    ],
)
def test_what_fades_is_exactly_zero_in_the_end(formula, limit):
    final = final_system(Problem.of(model(distributed=formula))).distributed
    assert not final.uses_time
    np.testing.assert_allclose(final([0, 0.5], 0.0), limit, rtol=1e-14, atol=0)


def test_the_flank_of_a_pulse_is_kept_wherever_a_panel_ends():
    nodes, weights = np.polynomial.legendre.leggauss(12)
    for centre in 10 + 1e-4 * np.linspace(0.5, 4, 8):
        knots = line(left=f"1 + exp(-((t - {centre})/1e-4)^2)/1e-4").knots
        t = knots[:-1, None] + np.diff(knots)[:, None] * (nodes + 1) / 2
        pulse = np.exp(-(((t - centre) / 1e-4) ** 2)) / 1e-4
        assert np.diff(knots) / 2 @ pulse @ weights == pytest.approx(np.sqrt(np.pi), rel=3e-7)


@pytest.mark.parametrize(("formula", "most"), [("exp(-t/2)", 50), ("t*exp(-t/2)", 400)])
def test_what_fades_early_in_a_very_long_run_needs_few_panels(formula, most):
    assert len(timeline(Problem.of(model(left=formula)), 1e9).knots) < most
