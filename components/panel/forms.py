"""The terms of a model as the panel shows them, and the forms that each one's menu offers."""

import re
from dataclasses import dataclass

from solvers.formulas import RESERVED, Formula, parse
from solvers.formulas.tree import spell

CUSTOM = "Custom"


@dataclass(frozen=True)
class TermRow:
    """`forms` maps a form's name to its formula. `constant` is the form that any number has."""

    symbol: str
    label: str
    forms: dict[str, str]
    constant: str = CUSTOM

    def choice(self, formula: Formula) -> str:
        """The menu's value for a formula without variables: the text of the form that it has."""
        for text in self.forms.values():
            if _shape(parse(text)) == _shape(formula):
                return text
        if not formula.names and not formula.totals:
            return self.forms.get(self.constant, CUSTOM)
        return CUSTOM


def _shape(formula: Formula) -> str:
    """Its spelling, whatever its parameters are called."""
    parameters = formula.names - RESERVED
    return re.sub(
        r"\w+", lambda word: "?" if word[0] in parameters else word[0], spell(formula.tree)
    )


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
        "Constant",
    ),
    "recruitment.left": TermRow("f", "Recruits at s = 0", _in_time("f"), "Constant"),
    "recruitment.right": TermRow("g", "Recruits at s = 1", _in_time("g"), "Constant"),
    "initial.density": TermRow(
        "U",
        "Starting density",
        {
            "Uniform": "1",
            "Empty": "0",
            "Gaussian": "exp(-(s - s_0)^2/(2*w_0^2))",
            "Linear": "2*(1 - s)",
            "One class": "N*(n == floor(s_0*N))",
        },
        "Uniform",
    ),
    "rates.proliferation": TermRow(
        "p", "Proliferation", {"None": "0", "Constant": "p0", "Linear": "p0*(1 - s)"}, "Constant"
    ),
    "recruitment.distributed": TermRow(
        "h",
        "Recruits in every class",
        _in_time("h") | {"Gaussian": "h0*exp(-(s - s_h)^2/(2*w_h^2))"},
        "Constant",
    ),
}

# The parameters that the forms bring in.
FORM_NAMES = {
    name for row in TERMS.values() for f in row.forms.values() for name in parse(f).names
} - RESERVED

# A new name starts at (value, min, max), found by the name or else by what precedes its _.
STARTS = {
    "kb": (0.5, 0, 4),
    "gamma": (1.25, 0, 5),
    "f0": (0.5, 0, 2),
    "g0": (0.25, 0, 2),
    "p0": (0.5, 0, 4),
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
