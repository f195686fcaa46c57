import numpy as np
import pytest

from components.explore.measures import steady_height
from components.explore.request import FRAMES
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
    assert reel["peak"][0] < chain[-1] / 10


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
