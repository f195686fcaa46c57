"""What a name in a formula can be, and the one spelling under which it is kept."""

import math
import re
import unicodedata
from collections.abc import Iterable

RESERVED = frozenset({"s", "t", "n", "N"})
CONSTANTS = {"pi": math.pi, "e": math.e}
BUILT_IN = frozenset({*CONSTANTS, "eps"})
NAME_PATTERN = r"[A-Za-z_À-ÖØ-öø-ɏΑ-Ωα-ω][A-Za-z0-9_À-ÖØ-öø-ɏΑ-Ωα-ω]*"

_SMALL = (
    "alpha beta gamma delta eps zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SPELLED = dict(
    zip("αβγδεζηθικλμνξοπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", f"{_SMALL} {_CAPITAL}".split(), strict=True)
)
_LETTER = {word: letter for letter, word in _SPELLED.items()} | {"epsilon": "ε"}
_STEM = re.compile(r"[^\d_]*")


def plain(text: str) -> str:
    """Italic, full-width and variant characters as their plain selves, one for one."""
    return "".join(map(_plain_character, text))


def _plain_character(character: str) -> str:
    simple = unicodedata.normalize("NFKC", character)
    raised = unicodedata.decomposition(character).startswith("<super>")
    return character if raised or len(simple) != 1 else simple


def split_index(name: str) -> tuple[str, str]:
    """`k_on` as ("k", "_on") and `beta2` as ("beta", "2")."""
    index = _STEM.sub("", name, count=1)
    return name.removesuffix(index), index


def canonical(name: str) -> str:
    """The spelling under which a name is kept: γ is `gamma`, and β₀ is `beta0`."""
    stem, index = split_index(plain(name.strip()))
    return _SPELLED.get(stem, stem) + index


def display(name: str) -> str:
    """A name as a reader expects it: `gamma` is γ."""
    stem, index = split_index(name)
    return _LETTER.get(stem, stem) + index


def is_name(text: str) -> bool:
    return re.fullmatch(NAME_PATTERN, text) is not None


def run_together(name: str, known: Iterable[str]) -> str | None:
    """`β*s` for `βs`, if the name reads as two names with nothing between them."""
    known = {*known, *RESERVED}
    for cut in range(1, len(name)):
        halves = name[:cut], name[cut:]
        if all(canonical(half) in known or half in _SPELLED for half in halves):
            return "*".join(halves)
    return None
