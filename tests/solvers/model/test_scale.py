"""A model in counts against its scaled twin, and against a dense exponential."""

import json

import numpy as np
import pytest
from scipy.linalg import expm

import structpop
from solvers.methods import METHODS
from tests.models import model

CLOSED = {"removal": 0, "left": 0}


def test_the_logistic_process_as_a_textbook_prints_it():
    rates = {"forward": "0.5*n*(1 - n/N)", "backward": "0.2*n"}
    result = structpop.solve(model(100, scale="counts", density="n == 1", **rates, **CLOSED), [5])
    n = np.arange(101)
    up, down = 0.5 * n * (1 - n / 100), 0.2 * n
    u = expm(5 * (np.diag(up[:-1], -1) + np.diag(down[1:], 1) - np.diag(up + down)))[:, 1]
    np.testing.assert_allclose(result.density["discrete"][0], u, atol=1e-7)
    assert result.density["discrete"][0, 0] == pytest.approx(0.3438980, abs=5e-8)
    assert result.moments.mean[0] == pytest.approx(3.9691792, abs=5e-7)
    assert result.moments.variance[0] == pytest.approx(u @ n**2 - (u @ n) ** 2, rel=1e-6)
    assert result.moments.peak[0] == pytest.approx(u.max(), rel=1e-6)
    written = json.loads(structpop.export(result, "json"))
    assert (written["scale"], written["n"]) == ("counts", n.tolist())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow_after(1)
def test_a_model_in_counts_and_its_scaled_twin_agree_in_every_method(seed):
    rng = np.random.default_rng(seed)
    N, (a, b, c, h) = int(rng.integers(40, 120)), rng.uniform(0.4, 2, 4)
    feedback, h = "/(1 + total(s))" * (seed % 2), h * (seed > 1)
    twin = model(
        N,
        forward=f"{a}*(1 - s){feedback}",
        backward=f"{b}*s",
        density=f"1 + {c}*s",
        distributed=f"{h}*s",
    )
    own = model(
        N,
        scale="counts",
        forward=f"{a}*(N - n){feedback}",
        backward=f"{b}*n",
        density=f"(1 + {c}*n/N)/N",
        distributed=f"{h}*n/N^2" if h else 0,
    )
    for times in [0.2, 2], "steady":
        methods = [name for name, method in METHODS.items() if method.works(times == "steady")]
        scaled, counted = (structpop.solve(x, times, methods) for x in (twin, own))
        assert scaled.density.keys() == counted.density.keys() >= {"discrete", "composite"}
        for name, rho in scaled.density.items():
            np.testing.assert_allclose(N * counted.density[name], rho, atol=2e-6 * np.nanmax(rho))
        np.testing.assert_allclose(counted.moments.mean, N * scaled.moments.mean, rtol=1e-6)
        np.testing.assert_allclose(counted.moments.total, scaled.moments.total, rtol=1e-6)


def test_a_negative_rate_is_quoted_as_it_was_typed():
    with pytest.raises(structpop.ModelError, match=r"negative \(-1\)"):
        structpop.solve(model(100, scale="counts", forward="50 - n"), [1])


def test_a_model_without_the_new_keys_is_written_without_them():
    assert not {"scale", "axes", "observation", "division", "jumps"} & model().to_dict().keys()
    axes = {"label": "Length", "from": 20.0, "to": 80.0}
    full = model(scale="counts", axes=axes, jumps={"rate": "j > 0", "reach": 3})
    assert full.to_dict()["axes"] == axes
    assert structpop.load_model(full.to_dict()) == full == full.with_values(N=full.N)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"scale": "count"}, "scale"),
        ({"axes": {"from": 1}}, "axes.to"),
        ({"axes": {"from": 1, "to": 1}}, "axes.to"),
        ({"axes": {"lable": "x"}}, "axes.lable"),
        ({"division": {"rate": 1, "split": "even"}}, "division.split"),
        ({"jumps": {"rate": 1, "reach": 0}}, "jumps.reach"),
        ({"jumps": {"rate": 1, "reach": 2}, "parameters": {"j": 1}}, "parameters.j"),
        ({"jumps": {"rate": 1, "reach": 2}, "removal": "j"}, "rates.removal"),
        ({"observation": {"seen": "total(1)"}}, "observation.seen"),
    ],
)
def test_bad_input_names_its_field(change, field):
    with pytest.raises(structpop.ModelError) as caught:
        model(**change)
    assert caught.value.field == field


def test_a_variables_start_is_set_like_a_parameter():
    pool = model(20, variables={"X": {"initial": 1, "rate": "-X"}}).with_values(X=2)
    assert structpop.solve(pool, [1]).variables["X"] == pytest.approx([2 / np.e], rel=1e-6)
