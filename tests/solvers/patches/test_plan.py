"""Where patches are, and that the composite stays a continuum method."""

from itertools import pairwise

import numpy as np
import pytest

from benchmarks.patches import KINDS, problem_of
from solvers.continuum.patched import patches_of
from solvers.patches import hybrid
from solvers.patches.plan import plan_of
from solvers.system import Problem
from tests.generator import Recipe
from tests.models import CURVED, MOVING, codes, model, solved

QUEUE = {"forward": "1 + 0.5*sin(t)", "backward": "1.1", "removal": 0, "left": 0}


def composite(times, N=400, t_end=6, **terms):
    return solved(model(N, t_end, **terms), times, ["composite"]).density["composite"]


@pytest.mark.parametrize("N", [20, 500, 10**9])
@pytest.mark.parametrize("terms", [{}, CURVED, MOVING])
def test_a_model_within_the_papers_assumptions_has_no_plan(terms, N):
    assert plan_of(Problem.of(model(N, **terms)), 25.0) is None


@pytest.mark.parametrize("terms", KINDS.values(), ids=KINDS)
def test_patches_take_ever_less_of_the_chain_and_no_more_unknowns(terms):
    found = [patches_of(problem_of(terms, N), terms["t_end"]) for N in (10**5, 10**8, 10**11)]
    covered = [sum(patch.high - patch.low for patch in patches) for patches in found]
    assert all(later <= earlier / 3 for earlier, later in pairwise(covered))
    assert all(len(patch.nodes) < 3000 for patches in found for patch in patches)


@pytest.mark.parametrize("N", [30, 100, 400])
@pytest.mark.parametrize("terms", KINDS.values(), ids=KINDS)
def test_even_a_short_chain_is_not_kept_discrete_throughout(terms, N):
    patches = patches_of(problem_of(terms, N), terms["t_end"])
    assert sum(patch.classes for patch in patches) <= 0.6 * (N + 1)


def test_an_end_that_nobody_gets_to_has_no_patch():
    counts = model(2000, scale="counts", forward="20", backward="n", density="n == 0", left=0)
    (patch,) = patches_of(Problem.of(counts), 25)
    assert patch.low == 0
    assert patch.high < 0.1


@pytest.mark.parametrize(
    "terms",
    [QUEUE, {"distributed": "exp(-(s - 0.2)^2/(2*0.005^2))", "left": 0, "density": 0}],
    ids=["patches", "a narrow source"],
)
@pytest.mark.slow_after(1)
def test_an_answer_does_not_depend_on_the_other_times(terms):
    alone, among = composite([1], 1600, **terms)[0], composite([0.5, 1, 5, 9], 1600, **terms)[1]
    np.testing.assert_allclose(among, alone, atol=2e-4 * alone.max())


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.slow_after(1)
def test_an_answer_does_not_depend_on_the_unit_of_time(unit):
    terms = QUEUE | {"forward": f"(1 + 0.5*sin(t/{unit}))/{unit}", "backward": f"1.1/{unit}"}
    usual = composite([6], **QUEUE)
    np.testing.assert_allclose(
        composite([6 * unit], t_end=6 * unit, **terms), usual, atol=2e-4 * usual.max()
    )


@pytest.mark.slow
def test_a_mirrored_model_has_the_mirrored_answer():
    usual = composite([2, 6], **QUEUE)
    mirrored = composite([2, 6], **QUEUE | {"forward": "1.1", "backward": QUEUE["forward"]})
    np.testing.assert_allclose(mirrored[:, ::-1], usual, atol=2e-4 * usual.max())


def test_patches_that_run_out_of_work_leave_the_plain_cohorts_and_say_so(monkeypatch):
    monkeypatch.setattr(hybrid, "_STEPS", 1000)
    solution = solved(model(401, 6, **QUEUE), [6], ["composite"])
    assert "composite" in solution.density
    assert "no-patches" in codes(solution)


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_rate_that_slides_along_a_switch_leaves_the_composite_out_from_then_on(mirrored):
    terms = {
        "forward": "2*(1 - S)/(2 - S)*(total(S) < 0.135)",
        "backward": "0.26*S/(0.11 + S)",
        "removal": "0.1",
        "left": "0.9",
        "right": "0",
        "density": "2*(1 - S)",
    }
    sliding = Recipe(400, 1.5, terms, mirrored=mirrored).model()
    late = solved(sliding, [1.5], ["composite", "discrete"])
    assert "composite" not in late.density
    assert any("back and forth" in notice.message for notice in late.notices)
    early = solved(sliding, [0.6], ["composite", "discrete"]).density
    exact = early["discrete"]
    np.testing.assert_allclose(early["composite"], exact, atol=0.02 * exact.max())


def test_a_switch_that_slides_in_a_variable_alone_is_no_obstacle():
    store = {"X": {"initial": 0.2, "rate": "0.3 - 2*(X > 0)*total(1)"}}
    terms = QUEUE | {"forward": "0.8 + X", "variables": store}
    found = solved(model(400, 2, **terms), [2], ["composite", "discrete"]).density
    exact = found["discrete"]
    np.testing.assert_allclose(found["composite"], exact, atol=0.02 * exact.max())
