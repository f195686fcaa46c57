"""A script written against structpop 0.1, with the answers that it gave. Never edit it."""

import json

import pytest

import structpop


@pytest.mark.slow
def test_it_runs_unchanged():
    model = structpop.load_model("atherosclerosis")
    result = structpop.solve(model, [0.1, 2], ["discrete", "composite"], (0.1, 0.7), 7)
    assert result.density["discrete"][1, 0] == pytest.approx(0.51297211, rel=1e-6)
    assert result.density["composite"].shape == (2, 7)
    assert result.trajectories.left == pytest.approx([0.092861, 0.633475], abs=1e-6)
    assert structpop.export(result, "csv").startswith(b"time,n,s,discrete,composite\n")
    keys = {"format", "model", "times", "s", "density", "trajectories", "moments", "notices"}
    assert json.loads(structpop.export(result, "json")).keys() >= keys
    assert structpop.Notice("code", "message", ("outer",)).methods == ("outer",)
    with pytest.raises(structpop.ModelError, match="negative"):
        structpop.solve(model.with_values(kb=-1))
    (row,) = structpop.sweep(model, {"kf": [1]})
    assert list(row) == ["kf", "total", "mean", "variance", "peak"]
    assert structpop.regions(model).at(s=0.35, t=0.5) == "IN2"
    assert round(structpop.front_layer(model, t=0.5).centre, 4) == 0.3518
    assert round(structpop.layer_width(model).scaled, 3) == 2.147
    study = structpop.convergence(model, t=2, sizes=[100, 200, 400, 800], methods=["composite"])
    assert study.within(0.01).basis == "measured"
    assert study.predicted_slope("composite", "mean") == -1
