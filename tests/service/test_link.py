import base64
import random
import zlib
from contextlib import suppress

import pytest

from service import link
from service.files import load_model
from solvers.errors import ModelError

CONTENT = {"model": load_model("plaque").to_dict(), "view": {"explore": {"time": 0.1 + 0.2}}}


def wrapped(raw):
    return "v1." + base64.urlsafe_b64encode(zlib.compress(raw)).decode()


def test_a_link_is_short_and_gives_back_every_digit():
    fragment = link.encode(CONTENT)
    assert len(fragment) < 800
    assert link.decode("#" + fragment) == CONTENT


@pytest.mark.parametrize("ending", [".", ").", ">", "%20", "=="])
def test_what_a_mail_program_adds_does_no_harm(ending):
    fragment = link.encode(CONTENT)
    assert link.decode(f"{fragment[:70]}\r\n{fragment[70:]}{ending}") == CONTENT


def test_every_cut_is_noticed():
    fragment = link.encode(CONTENT)
    for length in range(len(fragment)):
        with pytest.raises(ModelError, match="cut short or damaged"):
            link.decode(fragment[:length])


def test_a_changed_link_is_refused_or_means_the_same():
    fragment, chance = link.encode(CONTENT), random.Random(5)
    for _ in range(3000):
        at = chance.randrange(len(fragment))
        new = "".join(chance.choices("Aaz09-_.%#é ", k=chance.randrange(3)))
        with suppress(ModelError):
            assert link.decode(fragment[:at] + new + fragment[at + 1 :]) == CONTENT


@pytest.mark.parametrize(
    ("fragment", "cause"),
    [
        ("v2.AAAA", "Upgrade"),
        (wrapped(b" " * 10_000_000), "STRUCTPOP_MAX_LINK_BYTES"),
        (wrapped(b"[" * 100_000), "damaged"),
        (wrapped(b"[1]"), "damaged"),
        (wrapped(b"\xff\xfe{"), "damaged"),
        (wrapped(b"9" * 10_000), "damaged"),
    ],
    ids=["later", "huge", "deep", "list", "bytes", "digits"],
)
def test_a_refusal_names_its_cause(fragment, cause):
    with pytest.raises(ModelError, match=cause):
        link.decode(fragment)


def test_a_link_that_could_not_be_opened_is_not_made():
    with pytest.raises(ModelError, match="STRUCTPOP_MAX_LINK_BYTES"):
        link.encode({"model": "x" * 1_000_000})
