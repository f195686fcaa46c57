"""The terms of a model as the panel shows them, and the forms that each one's menu offers."""

import re
from dataclasses import dataclass
from itertools import chain

from solvers.formulas import RESERVED, Formula, parse
from solvers.formulas.tree import spell
from solvers.model.tables import JUMP, Scale

CUSTOM = "Custom"
_VALUE = r"(\?|[\d.]+(e[-+]\d+)?)"  # a parameter or a number, in a formula's shape


@dataclass(frozen=True)
class TermRow:
    """`forms` maps a form's name to its formula, and `in_counts` does for a model in counts.

    `constant` is the form that any number has.
    """

    symbol: str
    label: str
    forms: dict[str, str]
    in_counts: dict[str, str]
    constant: str = "Constant"

    def offered(self, scale: Scale) -> dict[str, str]:
        return self.in_counts if scale == "counts" else self.forms

    def choice(self, formula: Formula, scale: Scale) -> str:
        """The menu's value for a formula without variables: the text of the form that it has."""
        forms, shape = self.offered(scale), _shape(formula)
        shapes = {text: _shape(parse(text)) for text in forms.values()}
        # A number may stand for a parameter, but the form that fits as it is comes first.
        exact = (text for text, own in shapes.items() if own == shape)
        patterns = {text: re.escape(own).replace(r"\?", _VALUE) for text, own in shapes.items()}
        loose = (text for text, pattern in patterns.items() if re.fullmatch(pattern, shape))
        plain = not formula.names and not formula.totals
        return next(chain(exact, loose), forms.get(self.constant, CUSTOM) if plain else CUSTOM)


def _shape(formula: Formula) -> str:
    """Its spelling, whatever its parameters are called and whether or not they are rounded."""
    parameters = formula.names - RESERVED - {JUMP}
    spelt = re.sub(r"\w+", lambda x: "?" if x[0] in parameters else x[0], spell(formula.tree))
    return spelt.replace("round(?)", "?")


def _in_time(f: str) -> dict[str, str]:
    return {
        "None": "0",
        "Constant": f"{f}0",
        "Periodic": f"{f}0*(1 + sin(2*pi*t/T_{f}))",
        "Ramp": f"{f}0*min(t/T_{f}, 1)",
        "Step": f"{f}0*step(t - t_{f})",
        "Pulse": f"{f}0*(t_{f} < t < t_{f} + w_{f})",
    }


TERMS = {
    "rates.forward": TermRow(
        "k⁺",
        "Forward rate",
        {
            "Linear": "kf*(1 - s)",
            "Power": "kf*(1 - s)^p_f",
            "Saturating": "kf*(1 - s)/(K_f + 1 - s)",
            "Hill": "kf*(1 - s)^h_f/(K_f^h_f + (1 - s)^h_f)",
            "Exponential": "kf*(1 - s)*exp(-a_f*s)",
            "Logistic": "kf*(1 - s)/(1 + exp(b_f*(s - s_f)))",
        },
        {
            "None": "0",
            "Constant": "inflow",
            "Per head": "birth*n",
            "Logistic": "birth*n*(1 - n/N)",
            "Filling": "kf*(N - n)",
            "Activated": "inflow*n^h_f/(n_f^h_f + n^h_f)",
            "Repressed": "inflow/(1 + (n/n_f)^h_f)",
        },
    ),
    "rates.backward": TermRow(
        "k⁻",
        "Backward rate",
        {
            "Linear": "kb*s",
            "Power": "kb*s^p_b",
            "Saturating": "kb*s/(K_b + s)",
            "Hill": "kb*s^h_b/(K_b^h_b + s^h_b)",
            "Exponential": "kb*(exp(a_b*s) - 1)",
            "Logistic": "kb*s/(1 + exp(b_b*(s_b - s)))",
        },
        {
            "None": "0",
            "Constant": "outflow",
            "Per head": "death*n",
            "Crowded": "death*n*(1 + n/n_b)",
            "Saturating": "outflow*n/(n_b + n)",
            "Servers": "death*min(n, n_b)",
        },
    ),
    "rates.removal": TermRow(
        "β",
        "Removal",
        {
            "None": "0",
            "Constant": "gamma",
            "Linear": "gamma*(1 + a_r*s)",
            "Threshold": "gamma*step(s - s_r)",
        },
        {
            "None": "0",
            "Constant": "gamma",
            "Linear": "gamma*(1 + n/n_r)",
            "Threshold": "gamma*(n >= n_r)",
        },
    ),
    "recruitment.left": TermRow("f", "Recruits at the left end", _in_time("f"), _in_time("f")),
    "recruitment.right": TermRow("g", "Recruits at the right end", _in_time("g"), _in_time("g")),
    "initial.density": TermRow(
        "U",
        "Starting density",
        {
            "One class": "N*(n == floor(s_0*N))",
            "Poisson": "N*poisson(n, s_0*N)",
            "Binomial": "N*binomial(n, N, s_0)",
            "Normal": "normal(s, s_0, w_0)",
            "Uniform": "1",
            "Linear": "2*(1 - s)",
            "Empty": "0",
        },
        {
            "One class": "n == round(n_0)",
            "Poisson": "poisson(n, n_0)",
            "Binomial": "binomial(n, N, p_0)",
            "Normal": "normal(n, n_0, sd_0)",
            "Uniform": "1/(N + 1)",
            "Empty": "0",
        },
        "Uniform",
    ),
    "rates.proliferation": TermRow(
        "p",
        "Proliferation",
        {"None": "0", "Constant": "p0", "Linear": "p0*(1 - s)"},
        {"None": "0", "Constant": "p0", "Linear": "p0*(1 - n/N)"},
    ),
    "recruitment.distributed": TermRow(
        "h",
        "Recruits in every class",
        _in_time("h") | {"Normal": "h0*normal(s, s_h, w_h)"},
        _in_time("h") | {"Normal": "h0*normal(n, n_h, sd_h)"},
    ),
    "division.rate": TermRow(
        "B",
        "Division",
        {"None": "0", "Constant": "B", "Sizer": "B*(s/s_d)^h_d", "Threshold": "B*step(s - s_d)"},
        {"None": "0", "Constant": "B", "Sizer": "B*(n/n_d)^h_d", "Threshold": "B*(n >= n_d)"},
    ),
    "jumps.rate": TermRow(
        "w",
        "Jumps by j classes",
        {
            "None": "0",
            "Bursts": "w_j*(1 - s)*geometric(j, size)*(j > 0)",
            "Fixed step": "w_j*(1 - s)*(j == round(size))",
        },
        {
            "None": "0",
            "Bursts": "k_j*geometric(j, size)*(j > 0)",
            "Fixed step": "k_j*(j == round(size))",
        },
    ),
}
START_IN_COUNTS = "u(0)", "Start, in each class"

# The parameters that the forms bring in.
FORM_NAMES = {
    name
    for row in TERMS.values()
    for text in (*row.forms.values(), *row.in_counts.values())
    for name in parse(text).names
} - {*RESERVED, JUMP}

# A new name starts at (value, min, max), found by the name or else by what precedes its _.
STARTS = {
    "kb": (0.5, 0, 4),
    "gamma": (1.25, 0, 5),
    "f0": (0.5, 0, 2),
    "g0": (0.25, 0, 2),
    "p0": (0.5, 0, 4),
    "inflow": (20, 0, 100),
    "outflow": (25, 0, 100),
    "death": (0.5, 0, 2),
    "n_0": (10, 0, 100),
    "p_0": (0.25, 0, 1),
    "k_j": (2, 0, 10),
    "size": (4, 0.5, 10),
    "sd_0": (3, 0.5, 20),
    "sd_h": (3, 0.5, 20),
    "n_": (20, 1, 100),
    "p_": (2, 1, 5),
    "h_": (2, 1, 8),
    "K_": (0.5, 0.05, 2),
    "b_": (10, 0, 40),
    "s_": (0.5, 0, 1),
    "w_": (0.1, 0.01, 1),
    "T_": (2, 0.2, 10),
    "t_": (0.25, 0, 10),
}
ANY_OTHER = (1, 0, 4)


def label_of(field: str) -> str:
    """A field by the name that the panel gives it."""
    return f"{TERMS[field].symbol} {TERMS[field].label}" if field in TERMS else field


def start_of(name: str) -> tuple[float, float, float]:
    return STARTS.get(name) or STARTS.get(name[:2], ANY_OTHER)
