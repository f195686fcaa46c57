import pytest

from solvers.system import Problem
from solvers.system.slips import model_notices
from tests.models import model

EMPTY = {"density": "0", "left": "0"}


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        (EMPTY, "empty-model"),
        (EMPTY | {"density": "N*(n == 7.5)"}, "empty-model"),
        (EMPTY | {"density": "s > 1", "left": "2*total(s)"}, "empty-model"),
        (EMPTY | {"N": 10**12}, "empty-model"),
        (EMPTY | {"density": "N*(n == 7)"}, None),
        (EMPTY | {"density": "N*(n == 7)", "N": 10**12}, None),
        (EMPTY | {"distributed": "n == 3"}, None),
        (EMPTY | {"right": "t > 2"}, None),
        ({"left": "mod(t, 24) == 0"}, "instant"),
        ({"removal": "5*(t == 30)"}, "instant"),
        ({"removal": "sin(t) == 1"}, "instant"),
        ({"left": "3 <= t <= 3"}, "instant"),
        ({"left": "mod(t, 5) <= 0"}, "instant"),
        ({"variables": {"X": {"initial": 0, "rate": "(t == 2) - X"}}}, "instant"),
        ({"left": "floor(t) == 3"}, None),
        ({"left": "floor(t) == 300"}, None),
        ({"left": "mod(floor(t), 2) == 0"}, None),
        ({"left": "(t >= 25) + (t > 99) + (7 < t < 7.0001)"}, None),
        ({"forward": "0.5*n*(1 - n/N)", "backward": "0.2*n"}, "rate-grows-with-n"),
        ({"backward": "sqrt(n)"}, "rate-grows-with-n"),
        ({"forward": "N*(1 - s)*(t > 3)"}, "rate-grows-with-n"),
        ({"backward": "0.2*n", "scale": "counts"}, None),
        ({"forward": "40/N", "backward": "n/N"}, None),
        ({"forward": "(1 - s)*(1.5 - mod(n, 2))", "backward": "n/(3 + n)"}, None),
    ],
)
def test_a_likely_slip_is_pointed_out(terms, code):
    notices = model_notices(Problem.of(model(**terms)))
    assert [notice.code for notice in notices] == [code] * bool(code)
