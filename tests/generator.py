"""Ordinary models drawn from a seed, and the same model in other words.

A recipe's formulas are written in S, K and T for s, n and t, so that it can be mirrored and put in
another unit of time. Every model is valid, and nothing in it grows without bound before t_end.
"""

import random
import re
from dataclasses import dataclass, field, replace

from tests.models import model

RATES = "forward", "backward", "removal", "proliferation"
SOURCES = "left", "right", "distributed"
_OPPOSITE = {"forward": "backward", "backward": "forward", "left": "right", "right": "left"}


@dataclass(frozen=True)
class Recipe:
    """`variables` are (start, rate). `sudden` are the times near which a formula changes fast."""

    N: int
    t_end: float
    terms: dict[str, str]
    variables: dict[str, tuple[float, str]] = field(default_factory=dict)
    sudden: tuple[float, ...] = ()
    unit: float = 1.0
    mirrored: bool = False

    @property
    def linear(self):
        return not self.variables and not any("total" in text for text in self.terms.values())

    def scaled(self, factor):
        """With its start and its recruits multiplied."""
        given = {key: f"{factor:g}*({self.terms[key]})" for key in (*SOURCES, "density")}
        return replace(self, terms=self.terms | given)

    def arguments(self):
        """Those of `tests.models.model`."""
        words = {"S": "(1 - s)", "K": "(N - n)"} if self.mirrored else {"S": "s", "K": "n"}
        words["T"] = "t" if self.unit == 1 else f"(t/{self.unit:g})"

        def spelt(text, is_rate=True):
            text = re.sub(r"\b[SKT]\b", lambda word: words[word[0]], text)
            return f"({text})/{self.unit:g}" if is_rate and self.unit != 1 and text != "0" else text

        names = _OPPOSITE if self.mirrored else {}
        terms = {names.get(key, key): spelt(x, key != "density") for key, x in self.terms.items()}
        variables = {k: {"initial": x, "rate": spelt(r)} for k, (x, r) in self.variables.items()}
        return {"N": self.N, "t_end": self.t_end * self.unit, **terms, "variables": variables}

    def model(self):
        return model(**self.arguments())


def recipe(seed):
    return _Draw(seed).recipe()


class _Draw:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.t_end = self.number(1, 12)
        self.sudden, self.variables = [], {}

    def number(self, low, high):
        """Even in the logarithm, to three figures."""
        return float(f"{low * (high / low) ** self.random.random():.3g}")

    def place(self):
        """A value of s that is no class's."""
        return round(self.random.uniform(0.1, 0.9), 2) + 0.00037

    def one(self, *forms):
        return self.random.choice(forms)

    def chance(self, p):
        return self.random.random() < p

    def recipe(self):
        terms = {
            "forward": self.hop("(1 - S)", "S"),
            "backward": self.one(self.hop("S", "(1 - S)"), f"{self.number(0.1, 2)}*S", "0"),
            "removal": self.one("0", self.per_head(), self.per_head()),
            "proliferation": self.per_head(0.7) if self.chance(0.2) else "0",
            "left": self.one("0", str(self.number(0.1, 2)), str(self.number(0.1, 2))),
            "right": str(self.number(0.1, 1)) if self.chance(0.15) else "0",
            "distributed": self.bump() if self.chance(0.15) else "0",
            "density": self.start(),
        }
        if {terms[key] for key in (*SOURCES, "density")} == {"0"}:
            terms["left"] = "1"
        factors = [self.in_time] * self.one(0, 0, 1, 1, 2) + [self.fed] * self.one(0, 0, 1, 1, 2)
        for factor in factors:
            key = self.one(*(key for key in terms if key != "density" and terms[key] != "0"))
            terms[key] = f"({terms[key]})*{factor()}"
        return Recipe(self.one(6, 11, 20), self.t_end, terms, self.variables, tuple(self.sudden))

    def hop(self, room, load):
        k, half, power = self.number(0.2, 3), self.number(0.1, 2), self.one(2, 3, 1.5, 0.5)
        shape = self.one(
            room,
            room,
            f"{room}^{power}",
            f"{room}/({half} + {room})",
            f"{room}^{power}/({half}^{power} + {room}^{power})",
            f"{room}*exp(-{self.number(0.3, 4)}*{load})",
            f"{room}/(1 + exp({self.number(2, 30)}*({load} - {self.place():.5f})))",
            f"{room}*({self.number(0.02, 0.3)} + {load}^2)",
            f"{room}*{load}",
            "1",
        )
        return f"{k}*{shape}"

    def per_head(self, most=3):
        shape = self.one("1", "1", "(1 + S)/2", "S^2", "(1 - S)", f"step(S - {self.place():.5f})")
        return f"{self.number(0.1, most)}*{shape}"

    def bump(self):
        return f"exp(-(S - {self.place():.5f})^2/(2*{self.number(0.02, 0.2)}^2))"

    def start(self):
        single = f"N*(K == floor({self.one(0, self.place()):.5f}*N))"
        return self.one(
            "1", "1", "0", "0", "2*(1 - S)", self.bump(), single, f"S < {self.place():.5f}"
        )

    def in_time(self):
        """A factor that is not negative, and whose integral is of the order of t_end."""
        at = self.number(0.1 * self.t_end, 0.8 * self.t_end)
        period, width = self.number(0.2 * self.t_end, self.t_end), self.number(1e-4, 0.3)
        self.sudden += [at + k * width for k in (-8, -3, -1, 0, 1, 3, 8) if at + k * width > 0]
        self.sudden += [(k + x) * period for k in range(5) for x in (0.3, 1)]
        return self.one(
            f"(1 + {self.one(0.5, 1)}*sin(2*pi*T/{period}))",
            f"min(T/{at}, 1)",
            f"step(T - {at})",
            f"(T < {at})",
            f"({at} < T < {at} + {width})/{width}",
            f"({self.one(0, 1)} + exp(-((T - {at})/{width})^2)/{width})",
            f"(mod(T, {period}) < 0.3*{period})",
            f"(1 + tanh((T - {at})/{width}))/2",
            f"exp(-T/{period})",
            f"T/({period} + T)",
            f"T^{self.one(-0.5, 0.5)}/2",
        )

    def fed(self):
        """A bounded factor in a total or a variable."""
        x = self.total() if self.chance(0.5) else self.variable()
        level, width = self.number(0.1, 1.2), self.number(0.01, 0.2)
        return self.one(
            f"1/(1 + {x})",
            f"{x}/({level} + {x})",
            f"{level}^4/({level}^4 + {x}^4)",
            f"exp(-{x})",
            f"sqrt({x}/(1 + {x}))",
            f"min({x}, {level})",
            f"max(0, 1 - {x}/{level})",
            f"({x} > {level})",
            f"({x} < {level})",
            f"(1 + 3*({level} < {x} < {level} + {width}))",
            f"(1 + tanh(({x} - {level})/{width}))/2",
        )

    def total(self):
        return f"total({self.one('1', '1', 'S', '1 - S', 'S^2', f'S > {self.place():.5f}')})"

    def variable(self):
        x, k = f"X{len(self.variables)}", self.number(0.2, 3)
        self.variables[x] = self.one(
            (0, f"{k / 3:.3g}"),
            (self.one(0, 1), f"{self.one(k, k, 1e4)}*({self.total()} - {x})"),
            (2, f"1 - {k}*{x} - {x}*{self.total()}"),
            (0.2, f"{k}*{x}*(min({self.total()}, 2) - 0.7 - {x}/5)"),
            (1, f"-{k}*{x}*{self.total()}"),
            (1, f"{self.one(0, 0.3)} - {k}*({x} > 0)*{self.total()}"),
            (1, f"-{k}*sqrt({x})"),
        )
        return x
