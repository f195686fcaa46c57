"""What each region is, its equation in general, and the same with one model's numbers in it."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from dash import html
from dash.development.base_component import Component

from components import widgets
from components.equations import equations, number, terms
from components.layers.glossary import MEANINGS, TITLES
from components.study.wording import Wording
from solvers.formulas import Formula
from solvers.formulas.tree import Number, binding
from solvers.layers.regions import PATCH
from solvers.model import Model
from solvers.model.scale import Units
from solvers.tolerances import JUMP

_TERM_SYMBOLS = {
    "rates.forward": "k^+",
    "rates.backward": "k^-",
    "rates.removal": r"\beta",
    "rates.proliferation": "p",
    "recruitment.distributed": "h",
    "division.rate": "B",
    "jumps.rate": "w_j",
}

Numbers = Mapping[str, float]


@dataclass(frozen=True)
class _Notation:
    """The symbols of a model's own scale. In counts, v and D are in classes per unit time."""

    model: Model

    def _either(self, scaled: str, counts: str) -> str:
        return counts if self.model.in_counts else scaled

    @property
    def rho(self) -> str:
        return self._either(r"\rho", "u")

    @property
    def s(self) -> str:
        return self._either("s", "n")

    @property
    def last(self) -> str:
        return self._either("1", "N")

    @property
    def spread(self) -> str:
        """D as it stands in a layer's equation."""
        return self._either("D", "(D/N)")

    @property
    def classes(self) -> str:
        """The factor that makes a rate one of events."""
        return self._either("N", "")

    @property
    def root(self) -> str:
        return self._either(r"\sqrt\varepsilon", r"\sqrt{N}")

    def place(self, s: float) -> str:
        return number(s * Units(self.model).stretch)

    @property
    def tail(self) -> str:
        """The terms of every equation but the drift and the spread."""
        model, rho = self.model, self.rho
        loss = r"\beta"
        if model.rates.proliferation != "0":
            loss += " - p"
        if model.division:
            loss += " + B"
        loss = loss if loss == r"\beta" else f"({loss})"
        tail = rf" - {loss}\,{rho}"
        if model.recruitment.distributed != "0":
            tail += " + h"
        if not model.division:
            return tail
        if model.division.split == "uniform":
            return tail + rf" + 2\int_{self.s}^{self.last} \frac{{B\,{rho}}}{{x}}\,dx"
        return tail + rf" + 4B(2{self.s})\,{rho}(2{self.s})"

    @property
    def diffusion(self) -> str:
        return rf"\tfrac12 {self.spread}\,{self.rho}_{{yy}} - v'(y\,{self.rho})_y"


def explanation(
    region: str, words: Wording, t: float | None, centre: float, numbers: Numbers | None
) -> list[Component]:
    """The region in words and symbols. `numbers` are its coefficients, where it has a solution."""
    model, known = words.model, defaultdict(float, numbers or {})
    own, here = _Notation(model), None
    along_s = region[0] == "O" or known.get("exponent") == 1
    if along_s:
        general = _outer(region, own) if region[0] == "O" else [_diffusion(own)]
        here = _formulas(region, model)
    else:
        general, filled = _inner(region, own, centre, known)
        here = equations(*filled) if numbers else None
    if model.jumps:
        general += [
            r"v = k^+ - k^- + \textstyle\sum j\,w_j",
            r"D = k^+ + k^- + \textstyle\sum j^2 w_j",
        ]
    rows = [("In general", equations(*general))]
    if here is not None:
        timeless = along_s or known.get("mu") or t is None
        rows.append(("This model" if timeless else f"At {words.moment(t or 0)}", here))
    listing = [part for label, shown in rows for part in (html.Dt(label), html.Dd(shown))]
    return [
        html.H2(f"{region}: {TITLES[region]}"),
        html.Dl(listing, className="equation-list"),
        html.P(MEANINGS[region] + _axis_note(words), className="caption"),
    ]


def _axis_note(words: Wording) -> str:
    if words.symbol != "x":
        return ""
    own, last = ("n", f"{words.model.N:,}") if words.model.in_counts else ("s", "1")
    ends = f"{words.place(0)} to {words.place(1)}{words.unit}"
    return f" The equations are in {own}, which runs from 0 to {last} for {ends}."


def _outer(region: str, own: _Notation) -> list[str]:
    rho, s, last = own.rho, own.s, own.last
    condition = {"O1": f"{rho}(0,t) = f/v(0,t)", "O4": f"{rho}({last},t) = g/|v({last},t)|"}
    drift = "v" if own.model.jumps else "(k^+ - k^-)"
    transport = rf"{rho}_t = -[{drift}\,{rho}]_{s}" + own.tail
    return [transport, condition.get(region, f"{rho}({s},0) = U({s})")]


def _diffusion(own: _Notation) -> str:
    rho, s, small = own.rho, own.s, "" if own.model.in_counts else r"\varepsilon"
    return rf"{rho}_t = \tfrac12{small}(D\,{rho})_{{{s}{s}}} - (v\,{rho})_{s}{own.tail}"


def _formulas(region: str, model: Model) -> Component:
    """The model's own formulas, typeset from the trees that are computed."""
    entry = {"O1": {"recruitment.left": "f"}, "O4": {"recruitment.right": "g"}}
    condition = entry.get(region, {"initial.density": "U"})
    shown = [
        _defined(symbol, formula)
        for field, symbol in (_TERM_SYMBOLS | condition).items()
        if (formula := model.formulas.get(field))
        and (field in condition or formula.tree != Number(0.0))
    ]
    return html.Div(shown, className="equations")


def _defined(symbol: str, formula: Formula) -> Component:
    """A test such as n = 0 is bracketed, to tell its sign from that of the definition."""
    opening, closing = ("(", [equations(")")]) if binding(formula.tree) == 0 else ("", [])
    shown = [equations(f"{symbol} =\\;{opening}"), widgets.maths(formula.mathml), *closing]
    return html.Div(shown, className="defined")


def _inner(region: str, own: _Notation, centre: float, c: Numbers) -> tuple[list[str], list[str]]:
    """The general equations, and the same with the coefficients c."""
    if region[0] == "B":
        return _end(region, own, c)
    if region == PATCH:
        return _patch(own, c)
    rho, place = own.rho, own.place(centre)
    general, pde = f"{rho}_t = {own.diffusion}", f"{rho}_t = {_right_side(rho, c)}"
    if own.model.division:
        pde += r" + \text{daughters}"
    if "front" in c:
        return [general + own.tail], [pde, f"{'c' if region == 'IN1' else 'x'} = {place}"]
    if region in ("IN2", "IN3"):
        erfc = rf"{rho} = {rho}_R + \tfrac12({rho}_L - {rho}_R)\,\mathrm{{erfc}}(y/\sigma\sqrt2)"
        step = rf"\mathrm{{erfc}}(y/{number(c['sigma'] * 2**0.5)})"
        solution = f"{rho} = " + terms((c["right"], ""), ((c["left"] - c["right"]) / 2, step))
        front = r"\ell" if region == "IN2" else "r"
        return [general + own.tail, erfc], [pde, solution, f"{front} = {place}"]
    if region == "IN5":
        return _steady(own, centre, c)
    moving = general + rf" + \frac{{1}}{{{own.root}}}\frac{{dc}}{{dt}}\,{rho}_y" + own.tail
    far = rho + r" \to \text{the solution outside, as } y \to \pm\infty"
    return [moving, far], [pde, f"c = {place}"]


def _right_side(rho: str, c: Numbers) -> str:
    return terms(
        (c["spread"] / 2, rho + "_{yy}"),
        (-c["drift_slope"], f"(y\\,{rho})_y"),
        (c["speed"] if abs(c["speed"]) > 1e-6 else 0.0, rho + "_y"),
        (-c["loss"], rho),
        (c["source"], ""),
    )


def _end(region: str, own: _Notation, c: Numbers) -> tuple[list[str], list[str]]:
    left = region in ("B1", "B3")
    if own.model.jumps:
        gain, loss = rf"w_j(n-j)\,{own.rho}_{{n-j}}", rf"w_j(n)\,{own.rho}_n"
        moves = rf"d{own.rho}_n/dt = {own.classes}\textstyle\sum_j [{gain} - {loss}]"
        return [moves + r" + \text{the hops and recruits}"], []
    rho, flux, end = (own.rho + "_n", "f", "0") if left else (own.rho + "_{N-n}", "g", own.last)
    ratio = c["recruitment"] / (c["speed"] or 1)
    if region in ("B1", "B2"):
        speed = "v(0,t)" if left else f"|v({end},t)|"
        fraction = rf"\frac{{{number(c['recruitment'])}}}{{{number(c['speed'])}}}"
        general = [rf"{rho} = \frac{{{flux}(t)}}{{{speed}}}", "n = O(1)"]
        return general, [f"{rho} = {fraction} = {number(ratio)}"]
    general = [
        rf"{rho} = U({end}) + \left(\frac{{{flux}}}{{k}} - U({end})\right) "
        rf"P(n+1,\, {own.classes}kt)",
        "k = k^+(0,0)" if left else f"k = k^-({end},0)",
    ]
    gamma = rf"P(n+1,\, {number(c['steps'])})"
    return general, [f"{rho} = " + terms((c["start"], ""), (ratio - c["start"], gamma))]


def _steady(own: _Notation, centre: float, c: Numbers) -> tuple[list[str], list[str]]:
    general = [
        f"0 = {own.diffusion}{own.tail}",
        own.rho + r" \propto e^{-z^2/4}\,[A_L D_{-\mu}(z) + A_R D_{-\mu}(-z)]",
        r"z = y/\sigma",
        r"\mu = \beta/|v'|",
        rf"\sigma^2 = {own.spread}/2|v'|",
    ]
    values = {r"\mu": c["mu"], r"\sigma": c["sigma"], "A_L": c["left"], "A_R": c["right"]}
    listed = [f"{symbol} = {number(value)}" for symbol, value in values.items()]
    return general, [f"0 = {_right_side(own.rho, c)}", *listed, f"c = {own.place(centre)}"]


def _patch(own: _Notation, c: Numbers) -> tuple[list[str], list[str]]:
    """Single classes obey the chain's own equation, and wider cells the diffusion equation."""
    rho, middle = own.rho, c["middle"]
    centre = [f"n_0 = {number(middle * own.model.N)}"] if 0 < middle < 1 else []
    loss = [rf"\beta = {number(c['loss'])}"] if c["loss"] else []
    if not c["exponent"]:
        at = {0.0: "n", 1.0: "(n - N)"}.get(middle, "(n - n_0)")
        hops = rf"a_{{n-1}}{rho}_{{n-1}} + b_{{n+1}}{rho}_{{n+1}} - (a_n + b_n)\,{rho}_n"
        rates = ("a", "forward", "+"), ("b", "backward", "-")
        general = [f"{name}_n = {own.classes}k^{sign}" for name, _, sign in rates]
        near = [rf"{x}_n \approx " + terms((c[k], ""), (c[f"{k}_slope"], at)) for x, k, _ in rates]
        return [rf"d{rho}_n/dt = {hops}{own.tail}", *general], near + loss + centre
    left, right = c["spread_left"], c["spread_right"]
    if middle in (0, 1) or math.isclose(left, right, rel_tol=JUMP):
        gradient = c["spread_slope"] if middle in (0, 1) else 0.0
        spread = r"W \approx " + terms((left if middle else right, ""), (gradient, "y"))
    else:
        spread = rf"W \approx {number(left)}\ (y < 0),\ {number(right)}\ (y > 0)"
    degree = max(round(1 / (1 - c["exponent"])) - 1, 1) if c["exponent"] < 1 else 1
    drift = terms(
        *((c[f"drift_{k}"], ["", "y", "y^2", "y^3"][k]) for k in range(min(degree, 3) + 1))
    )
    general = [
        rf"{rho}_t = \tfrac12 (W{rho})_{{yy}} - (V{rho})_y{own.tail}",
        r"V, W\text{: the drift and the spread in } y",
    ]
    return general, [rf"V \approx {drift}", spread, *loss, *centre]
