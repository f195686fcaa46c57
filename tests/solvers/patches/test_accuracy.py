"""The composite against the chain and closed forms, for each cause of a patch and for selection."""

import numpy as np
import pytest

from benchmarks.patches import CLOSED_FORMS, KINDS, PULSE, end_share, error, problem_of
from solvers.continuum.patched import patches_of
from solvers.progress import watching
from solvers.solution import STEADY
from solvers.studies.errors import distance
from tests.models import codes, model, solved

CLOSED = {"removal": 0, "left": 0}
EPIDEMIC = CLOSED | {"forward": "2*s*(1 - s)", "backward": "s", "density": "N*(n == 1)"}
EVEN = CLOSED | {"backward": "s"}
SPREAD = "2*s*(1 - s)*step(s - 0.5)"


def worst(N, times, method="composite", **terms):
    t_end = 10 if times[-1] == STEADY else times[-1]
    solution = solved(model(N, t_end, **terms), times, ["discrete", method])
    return distance(solution.density[method], solution.density["discrete"], solution.n).max()


@pytest.mark.parametrize("terms", KINDS.values(), ids=KINDS)
@pytest.mark.slow_after(2)
def test_the_error_falls_with_n(terms):
    small, large = error(terms, 1600), error(terms, 25_600)
    assert small < 0.02
    assert large < small / 2


@pytest.mark.parametrize(
    ("cause", "kind"),
    [
        ("an end that releases", "end"),
        ("a repelling zero", "repelling"),
        ("a flat zero", "flat"),
        ("a jump in the drift", "jump"),
        ("a start in one class", "source"),
    ],
)
def test_each_cause_has_its_kind_of_patch(cause, kind):
    terms = KINDS[cause]
    assert kind in {
        patch.seed.kind for patch in patches_of(problem_of(terms, 10**6), terms["t_end"])
    }


@pytest.mark.parametrize("method", ["composite", "corrected"])
@pytest.mark.parametrize(
    ("N", "t", "terms"),
    [
        (400, 10, EVEN | {"proliferation": "10*s"}),
        (400, 10, EVEN | {"forward": "0.98", "density": "2*(1 - s)"}),
        (400, 1, EVEN | {"density": "N*0.5^(n + 1)"}),
        (1600, 8, CLOSED | {"forward": f"1 - s + {SPREAD}", "backward": f"s + {SPREAD}"}),
        (1600, 12, EPIDEMIC),
        (100, 50, CLOSED | {"forward": "0.9/N", "backward": "(n > 0)/N", "density": "N*(n == 0)"}),
    ],
    ids=["selection", "c near an end", "narrow start", "D jumps at c", "epidemic", "slow queue"],
)
def test_models_that_the_plain_cohorts_miss(N, t, terms, method):
    assert worst(N, [t], method, **terms) < 0.005


@pytest.mark.parametrize(("terms", "end", "limit"), CLOSED_FORMS.values(), ids=CLOSED_FORMS)
def test_closed_forms_at_a_huge_n_for_the_same_work(terms, end, limit):
    ticks = {10**4: [], 10**9: []}
    for N, seen in ticks.items():
        with watching(seen.append):
            share = end_share(terms, end, N)
    assert share == pytest.approx(limit, rel=1e-4)
    assert len(ticks[10**9]) < 2 * len(ticks[10**4])


HARD = {
    "a drift that turns": (8, CLOSED | {"forward": "0.5 + 0.4*sin(t)", "backward": "0.5"}),
    "a burst of drift": (2, {"forward": "200*(1 - s)*(1 < t < 1.001)", "backward": "0"}),
    "an epidemic held down": (14, EPIDEMIC | {"forward": "(2 - 1.5*(6 < t < 9))*s*(1 - s)"}),
    "a drift that jumps to rest": (2, {"forward": "(1 - s)*(s < 0.3)"}),
    "a source in one class": (3, {"distributed": "N*(n == 400)"}),
    "recruits everywhere, and a wall": (2, {"forward": "1", "backward": "0.2", "distributed": "1"}),
    "a rate that is infinite at first": (1, {"forward": "0.5*t^-0.5", "backward": "0.2*s"}),
    "feedback from one case": (12, EPIDEMIC | {"forward": "2*s*(1 - s)*(1 - total(s))"}),
    "feedback with selection": (20, EVEN | {"proliferation": "10*s", "removal": "total(1)"}),
}


@pytest.mark.parametrize(("t", "terms"), HARD.values(), ids=HARD)
@pytest.mark.slow_after(2)
def test_rates_in_t_feedback_and_sources(t, terms):
    assert worst(1600, [0.3 * t, t], **terms) < 0.02


def test_selection_towards_a_wall_does_not_raise_the_noise_at_a_gate():
    terms = {"forward": "0.05", "backward": "0.05", "proliferation": "s", "density": PULSE}
    assert worst(1600, [60, 200], **CLOSED | terms) < 0.05


def test_an_end_keeps_its_patch_beyond_the_n_that_needs_it():
    terms = {"forward": "2*exp(-t)*(1 - s)", "removal": "0.5", "left": "1", "density": "0"}
    fading = model(10**5, 8, **terms)
    alone, among = (solved(fading, t, ["corrected"], [0]).density for t in ([8], [0.8, 8]))
    assert alone["corrected"][-1] == pytest.approx(1468.7, rel=1e-3)  # the chain's
    assert among["corrected"][-1] == pytest.approx(1468.7, rel=1e-3)


STEADY_CASES = {
    "a queue": CLOSED | {"forward": "0.7", "backward": "1"},
    "no drift": {"forward": "1", "backward": "1", "removal": "0.1"},
    "recruits at a wall": {"forward": "1", "backward": "0.3"},
    "fixation": CLOSED | {"forward": "1.01*s*(1 - s)", "backward": "s*(1 - s)"},
    "selection": {"removal": "0.1 + 60*(s - 0.7)^2"},
    "feedback with selection": EVEN | {"proliferation": "2*s", "removal": "0.2 + total(1)"},
}


@pytest.mark.parametrize("terms", STEADY_CASES.values(), ids=STEADY_CASES)
def test_steady_states(terms):
    assert worst(1600, [STEADY], **terms) < 0.01


@pytest.mark.parametrize(
    ("t", "forward", "backward", "rate", "reach"),
    [
        (3, "0", "n", "300*geometric(j, 4)", 60),
        (2000, "0", "n > 0", "0.5*(0 < j < 4)", 3),
    ],
    ids=["bursts", "a batch queue that fills"],
)
def test_long_jumps_leave_and_enter_patches(t, forward, backward, rate, reach):
    terms = CLOSED | {"forward": forward, "backward": backward, "density": "n == 0"}
    jumps = {"rate": rate, "reach": reach}
    assert worst(2000, [0.1 * t, t], scale="counts", jumps=jumps, **terms) < 0.01


@pytest.mark.parametrize("N", [30, 100])
def test_a_short_chain(N):
    assert worst(N, [1, 4, 12], **EPIDEMIC) < 0.02


@pytest.mark.parametrize(
    "terms", [EPIDEMIC, HARD["a drift that turns"][1], EVEN | {"forward": "1.2"}]
)
def test_mass_is_conserved_across_the_joins(terms):
    times = np.linspace(0, 8, 25)
    mass = solved(model(1600, 8, **terms), times, ["composite"]).density["composite"].sum(axis=1)
    np.testing.assert_allclose(mass, mass[0], rtol=1e-3)


def test_a_note_says_how_much_the_patches_hold():
    solution = solved(model(1600, 12, **EPIDEMIC), [12], ["composite"])
    assert "patches" in codes(solution)
    assert any("hold up to 50 %" in notice.message for notice in solution.notices)
