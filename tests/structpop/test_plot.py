import numpy as np
import pytest

import structpop
from tests.models import model


def trace(figure, name):
    return next(x for x in figure.data if x.name == name)


def test_several_times_give_a_film_and_one_a_frame():
    result = structpop.solve(model(200), [2, 0.5, 1])
    film = structpop.plot(result)
    assert [step.label for step in film.layout.sliders[0].steps] == ["0.5", "1", "2"]
    np.testing.assert_array_equal(trace(film.frames[2], "Chain").y, result.density["discrete"][0])
    still = structpop.plot(result, time=1)
    assert not still.frames
    assert trace(still, "c").x[0] == pytest.approx(2 / 3)
    with pytest.raises(structpop.ModelError, match=r"It has 2, 0\.5, 1"):
        structpop.plot(result, time=3)


def test_counts_open_on_the_mass_and_a_label_stays_text():
    terms = {"forward": 20, "backward": "n", "density": "n == 0", "removal": 0, "left": 0}
    genes = model(2000, scale="counts", axes={"label": "<b>mRNA"}, **terms)
    figure = structpop.plot(structpop.solve(genes, "steady", ["discrete"]))
    assert figure.layout.xaxis.title.text == "&lt;b&gt;mRNA"
    assert 40 < figure.layout.xaxis.range[1] < 60


def test_a_curve_in_doubt_is_faded_and_said_to_be():
    figure = structpop.plot(structpop.solve(model(10), [0.5]))
    assert trace(figure, "Composite").opacity < 1
    assert "% out" in figure.layout.title.subtitle.text


def test_a_long_chain_is_thinned_but_keeps_its_peak():
    result = structpop.solve(model(20_000), "steady", ["discrete"])
    y = trace(structpop.plot(result), "Chain").y
    assert len(y) < 2000
    assert y.max() == result.density["discrete"].max()
