import json

import numpy as np
import pytest
from scipy.stats import poisson

from components import calls
from components.explore.measures import steady_height
from components.explore.request import FRAMES
from service.files import load_model
from service.solving import solve
from solvers.errors import ModelError
from solvers.methods import METHODS
from tests.components.page_calls import answer, draft, packed_answer, unpack
from tests.exact import exact_density


def density(reel, method):
    return reel["density"][method] * reel["scale"][:, None]


def test_the_film_is_the_chain_and_its_axis_ignores_the_outer_spike():
    film = answer("film", model=draft(), view={})
    assert film["times"][[0, -1]].tolist() == [0, 25]
    assert (film["times"] < 3).sum() > FRAMES / 2
    exact = exact_density(500, film["times"][::20])
    assert density(film, "discrete")[::20] == pytest.approx(exact, abs=2e-6)
    assert film["height"] == pytest.approx(density(film, "discrete").max())
    assert np.nanmax(density(film, "outer")) > film["height"]


@pytest.mark.parametrize(
    ("preset", "N"), [("periodic-meals", 500), ("plaque", 600), ("treatment", 1e12)]
)
def test_a_film_of_every_curve_is_under_one_and_a_half_megabytes(preset, N):
    view = {"curves": list(METHODS), "regions": True}
    packed = packed_answer("film", model=draft(preset, N=N, t_end=1), view=view)
    assert len(unpack(packed)["density"]) >= 3
    assert len(packed) < 1_500_000


@pytest.mark.parametrize("N", [501, 5000, 10**12])
@pytest.mark.parametrize("window", [(0, 1e-13), (0.35, 0.36), (0.999, 1), (0, 1)])
def test_a_zoom_keeps_both_ends_and_gives_the_window_its_detail(N, window):
    view = {"curves": ["outer"], "window": window}
    (n,) = answer("frame", model=draft(N=N), view=view)["n"].astype(np.int64)
    assert (n[0], n[-1]) == (0, N)
    assert (np.diff(n) > 0).all()
    inside = ((window[0] * N <= n) & (n <= window[1] * N)).sum()
    assert inside >= min(250, int((window[1] - window[0]) * N))


def test_growth_beyond_single_precision_is_still_drawn():
    model = draft(N=20, rates={"removal": "0", "proliferation": "5"}, recruitment={"left": "0"})
    reel = answer("frame", model=model, view={"time": 25, "curves": ["discrete"]})
    assert density(reel, "discrete").sum() == pytest.approx(21 * np.exp(125), rel=1e-4)


def test_a_pile_at_an_end_is_counted_and_does_not_set_the_axis():
    model = draft(N=400, rates={"forward": "1", "backward": "0.5"})
    reel = answer("frame", model=model, view={"time": 1, "curves": ["discrete"]})
    (chain,) = density(reel, "discrete")
    assert reel["held"].keys() == {"400"}
    assert reel["held"]["400"][0] == pytest.approx(chain[-1] / chain.sum(), rel=1e-5)
    assert reel["needs"][0] < chain[-1] / 10


def test_a_start_in_one_class_does_not_flatten_the_film():
    assert steady_height(np.r_[500, 40, 9, np.full(100, 5.0)]) == 9
    assert steady_height(np.geomspace(1, 1e3, 100)) == 1e3


def test_folds_are_marked_on_the_heatmap():
    rates = {
        "forward": "1 + max(-(s - 0.5)^3 + (t - 1.03)*(s - 0.5)/10 + 0.002, -1)",
        "backward": "1",
    }
    film = answer("film", model=draft(N=50, t_end=2, rates=rates), view={"curves": ["discrete"]})
    traces = film["overview"]["heatmap"]["data"]
    (fold,) = [trace for trace in traces if trace["name"] == "fold"]
    assert fold["x"] == pytest.approx([0.4], abs=1e-3)
    assert np.interp(fold["y"], range(FRAMES), film["times"]) == pytest.approx([1.33], abs=1e-3)
    assert {"c", "c°"} <= {trace["name"] for trace in traces}


def test_too_large_an_export_offers_the_dialogs_own_choices():
    order = {"model": draft(N=1e9), "view": {"window": (0.3, 0.4)}, "format": "npz", "times": "now"}
    with pytest.raises(ModelError, match=r"STRUCTPOP_MAX_.*Choose this time only, or the view"):
        answer("export_data", **order, classes="all")
    assert answer("export_data", **order, classes="view")["name"] == "early-atherosclerosis.npz"


def poisson_model(N, mean=20, **changes):
    rates = {"forward": str(mean), "backward": "n"}
    return draft("logistic", N=N, t_end=3, rates=rates, initial={"density": "n == 0"}) | changes


@pytest.mark.parametrize("N", [300, 3000, 10**5])
@pytest.mark.parametrize("forward", ["20", "20*(n < N)"])
def test_the_view_opens_on_the_mass_and_has_each_of_its_classes(N, forward):
    model = poisson_model(N, forward)
    reel = answer("frame", model=model, view={"time": 1, "curves": ["discrete"]})
    first, last = np.multiply(reel["span"], N)
    assert first == 0 and 25 <= last <= 40
    assert reel["n"][0][:26].tolist() == list(range(26))
    exact = poisson.pmf(range(26), 20 * (1 - np.exp(-1)))
    assert density(reel, "discrete")[0, :26] / N == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("mean", [20, 50_000])
def test_the_mass_is_found_among_a_billion_classes(mean):
    reel = answer("frame", model=poisson_model(10**9, mean), view={"steady": True})
    first, last = np.multiply(reel["span"], 10**9)
    assert first <= max(mean - 3 * mean**0.5, 0) + 3 and mean + 3 * mean**0.5 <= last
    assert last - first < 12 * mean**0.5
    assert reel["mass"][0] / 10**9 == pytest.approx(1, rel=0.01)


def test_in_counts_only_an_end_class_is_taken_off_the_axis():
    for time, towers in (0.5, False), (20, True):
        reel = answer("frame", model=draft("logistic"), view={"time": time, "curves": ["discrete"]})
        (chain,) = density(reel, "discrete")
        assert reel["needs"][0] == pytest.approx(chain[int(towers) :].max())
        assert reel["held"]["0"][0] == pytest.approx(chain[0] / reel["mass"][0])


def test_a_start_that_spreads_leaves_the_axis_to_the_later_frames():
    film = answer("film", model=draft("logistic"), view={"curves": ["discrete"]})
    assert film["spreads"]
    assert film["height"] < 4 * density(film, "discrete")[-1, 1:].max()


def test_errors_that_are_not_free_follow_in_a_call_of_their_own():
    request = {"model": draft(N=2000), "view": {}}
    assert not answer("frame", **request)["judgement"]["complete"]
    judged = answer("judge", **request, of="frame")
    model = load_model("atherosclerosis").with_values(N=2000)
    gap = solve(model, [0.5]).density["composite"] - (exact := exact_density(2000, [0.5]))
    assert judged["complete"] and judged["measured"]
    assert judged["errors"]["composite"] == pytest.approx([abs(gap).max() / exact.max()], rel=1e-2)


def test_a_label_stays_text_in_a_plot():
    axes = {"label": "<a href='x'>%{y}</a>", "unit": "<b>", "time_unit": "<i>"}
    film = answer("film", model=draft("logistic", axes=axes), view={"curves": ["discrete"]})
    texts = repr([film["figure"], film["rates"]["figure"], film["overview"]])
    assert "&lt;a href" in texts
    assert not any(markup in texts for markup in ("<a", "<b>", "<i>", "&gt;%{y}"))


def test_an_export_of_the_view_has_the_mass_of_a_long_chain():
    order = {"model": poisson_model(10**9), "view": {"time": 1, "curves": ["composite"]}}
    file = answer("export_data", **order, format="json", times="now", classes="view")
    assert sum(json.loads(file["content"].tobytes())["density"]["composite"][0]) == pytest.approx(
        1, abs=0.02
    )
    names = {}
    exec(answer("as_python", **order)["code"], names)  # noqa: S102
    assert names["result"].density["composite"].sum() == pytest.approx(1, abs=0.02)


def test_a_long_call_starts_a_job_only_if_it_has_a_slot(monkeypatch):
    monkeypatch.setattr(calls, "is_long", lambda _: True)
    monkeypatch.setattr(calls, "visitor", lambda: "someone")
    monkeypatch.setattr(calls.jobs, "submit", lambda *_: "7")
    body = {"model": draft(), "view": {}}
    assert unpack(calls.CALLS["frame"].answer(body)) == {}
    assert unpack(calls.CALLS["frame"].answer(body | {"slot": "a"})) == {"job": "7"}
