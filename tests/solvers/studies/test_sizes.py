import numpy as np
import pytest

from service.files import load_model
from solvers.studies.convergence import convergence
from solvers.studies.sizes import is_cut_off, refined
from solvers.system import Problem
from tests.models import model

QUEUE = {"forward": "40", "backward": "n", "removal": 0, "left": 0, "density": "n == 0"}


def test_N_is_a_cut_off_if_no_class_feels_it():
    assert is_cut_off(model(200, scale="counts", **QUEUE))
    assert is_cut_off(model(200, forward="40/N", backward="s"))
    assert not is_cut_off(model(200, scale="counts", **QUEUE | {"forward": "N/5"}))
    assert not is_cut_off(model(200, forward="40/N", backward="s", removal="s"))
    assert not is_cut_off(load_model("logistic"))
    assert not is_cut_off(model(forward=0, backward=0))


@pytest.mark.parametrize(
    ("start", "peak"), [("n == 0", 0), ("n == 50", 200), ("poisson(n, 2.5)", 2)]
)
def test_a_refined_model_has_the_same_continuum_and_mass(start, peak):
    own = model(200, scale="counts", **QUEUE | {"density": start})
    finer = Problem.of(refined(own, 800))
    assert (finer.N, finer.forward(0.3, 0), finer.backward(0.3, 0)) == pytest.approx(
        (800, 0.2, 0.3)
    )
    U = finer.initial.at_classes(np.arange(801), 0)
    assert (U.sum() / 800, U.argmax()) == pytest.approx((1, peak))


def test_a_model_that_scales_is_read_afresh():
    logistic = load_model("logistic")
    assert refined(logistic, 400) == logistic.with_values(N=400)


def test_convergence_says_when_the_error_cannot_fall():
    study = convergence(model(200, scale="counts", **QUEUE), 2, [200, 400, 800], "taylor")
    assert "cut-off-only" in {notice.code for notice in study.notices}
    verdict = study.within(1e-5, "taylor")
    assert (verdict.N, verdict.basis) == (None, "not converging")
    assert "only a cut-off" in verdict.sentence


def test_a_notice_is_a_doubt_only_where_the_error_is_large():
    held = model(forward="1", backward="s/2")
    for point in convergence(held, 2, [100, 400], ["composite", "taylor"]).measurements:
        for note in (note for note in point.notices if note.methods):
            wrong = point.errors[note.methods[0]]["overall"] > 0.05
            assert note.kind == ("doubt" if wrong else "note")
