import numpy as np
import pytest

from solvers.model import Model
from solvers.studies.frames import frame_times, occupied, screen_classes
from solvers.system import Problem
from tests.exact import exact_fronts
from tests.models import model


def test_the_fronts_journey_is_most_of_the_film():
    times = frame_times(Problem.of(model()), 150)
    assert (len(times), times[0], times[-1]) == (150, 0, 25)
    assert 0.55 < np.mean(times < 4) < 0.9


def test_a_late_pulse_gets_frames():
    times = frame_times(Problem.of(model(left="1 + 9*(20 < t < 20.02)")), 150)
    assert np.sum((times > 20) & (times < 21.5)) > 20


@pytest.mark.parametrize("N", [600, 10**9])
@pytest.mark.parametrize("window", [(0, 1), (0.1, 0.99)])
def test_screen_classes_rise_span_the_window_and_crowd_into_the_fronts(N, window):
    times = np.array([0, 0.5, 25])
    classes = screen_classes(Problem.of(model(N)), times, 400, window)
    assert classes.shape == (3, 400)
    assert np.all(np.diff(classes) > 0)
    np.testing.assert_allclose(classes[:, [0, -1]], np.tile(window, (3, 1)) * N, atol=1)
    assert np.sum(np.abs(classes[1] / N - exact_fronts(0.5)[0]) < 2 / np.sqrt(N)) > 40


def test_a_window_with_few_classes_has_them_all():
    classes = screen_classes(Problem.of(model(1000)), np.array([1.0]), 400, (0.25, 0.5))
    assert classes.tolist() == list(range(250, 501))


@pytest.mark.parametrize("start", ["n == 54321", "normal(n, 54321, 30)"])
def test_screen_classes_find_a_narrow_start_and_follow_it(start):
    rates = {"forward": "100", "backward": "0"}
    data = {"N": 10**7, "t_end": 10, "scale": "counts", "rates": rates}
    problem = Problem.of(Model.from_dict(data | {"initial": {"density": start}}))
    classes = screen_classes(problem, np.array([0.0, 10.0]), 400)
    assert np.abs(classes[0] - 54321).min() <= (0 if "==" in start else 5)
    assert np.sum(np.abs(classes[1] - 55321) < 100) > 20


def test_the_occupied_classes_are_those_of_any_time():
    n = np.arange(1000)
    density = np.array([n == 700, (n >= 100) & (n < 200), n < 0], float)
    assert occupied(n, density) == (99, 701)
    assert occupied(n, density[2:]) is None
