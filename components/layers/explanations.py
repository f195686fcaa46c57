"""What each region is, its equation in general, and the same with one model's numbers in it."""

from collections import defaultdict
from collections.abc import Mapping

from dash import html
from dash.development.base_component import Component

from components import widgets
from components.equations import equations, number, terms
from solvers.model import Model

TITLES = {
    "O1": "outer region behind the left front",
    "O2": "outer region of the starting population, moving right",
    "O3": "outer region of the starting population, moving left",
    "O4": "outer region behind the right front",
    "B1": "left end layer",
    "B2": "right end layer",
    "B3": "left corner",
    "B4": "right corner",
    "IN1": "layer at the stagnation point",
    "IN2": "layer at the left front",
    "IN3": "layer at the right front",
    "IN4": "merging layers",
    "IN5": "merged layer",
}
_OUTER = "Neighbouring classes are alike here, so the density is carried by the drift v = k⁺ − k⁻ "
_END = (
    "Within a few classes of an end there is no continuum. Recruits are passed on as fast as they "
    "arrive, and that gives the outer equation its boundary value."
)
_CORNER = (
    "Just after the start the front is still leaving its end. A recruit has taken a Poisson number "
    "of steps, so P is the regularised incomplete gamma function; chains are compared at equal Nt."
)
_FRONT = (
    "The outer solution jumps at a front. Random steps, of spread D = k⁺ + k⁻, smooth the jump "
    "over a width of order √ε, where ε = 1/N."
)
MEANINGS = {
    "O1": _OUTER + "from the left end, where its recruits came in.",
    "O2": _OUTER + "from where it lay at the start.",
    "O3": _OUTER + "from where it lay at the start.",
    "O4": _OUTER + "from the right end, where its recruits came in.",
    "B1": _END,
    "B2": _END,
    "B3": _CORNER,
    "B4": _CORNER,
    "IN1": "The drift vanishes at c, so the spread D = k⁺ + k⁻ matters there. Until a front comes "
    "the density is smooth across c, and this layer is nearly flat.",
    "IN2": _FRONT,
    "IN3": _FRONT,
    "IN4": "The fronts are entering the layer around c, whose equation takes them in through its "
    "far field. With constant rates a larger N gets here later by ln(N)/2|v′|, so each chain is "
    "shown at its own time and scaled to this model's N.",
    "IN5": "The fronts have met. At steady state the drift inward balances spreading and removal, "
    "in parabolic cylinder functions D; its height goes as N to the power (1 − μ)/2, so each chain "
    "is scaled to this model's N.",
}
_NEEDS_INWARD = "an end from which the drift points inward, so that a front sets out"
NEEDS = {
    "O1": "room between the left end and the left front's layer",
    "O2": "room between the layers where the starting population moves right",
    "O3": "room between the layers where the starting population moves left",
    "O4": "room between the right front's layer and the right end",
    "B1": "the left end to be clear of the inner layers",
    "B2": "the right end to be clear of the inner layers",
    "B3": _NEEDS_INWARD,
    "B4": _NEEDS_INWARD,
    "IN1": "a stable zero of the drift that is clear of the fronts",
    "IN2": "a front that leaves the left end and is clear of the other layers",
    "IN3": "a front that leaves the right end and is clear of the other layers",
    "IN4": "a front whose layer overlaps another before t_end",
    "IN5": "the fronts to meet before t_end",
}
_TERM_SYMBOLS = {
    "rates.forward": "k^+",
    "rates.backward": "k^-",
    "rates.removal": r"\beta",
    "rates.proliferation": "p",
    "recruitment.distributed": "h",
}
_DIFFUSION = r"\rho_t = \tfrac12 D\,\rho_{yy} - v'(y\rho)_y"

Numbers = Mapping[str, float]


def explanation(
    region: str, model: Model, t: float | None, centre: float, numbers: Numbers | None
) -> list[Component]:
    """The region in words and symbols. `numbers` are its coefficients, where it has a solution."""
    loss = r"\beta" if model.rates.proliferation == "0" else r"(\beta - p)"
    tail = rf" - {loss}\rho" + ("" if model.recruitment.distributed == "0" else " + h")
    here: Component | None
    known = defaultdict(float, numbers or {})
    if region[0] == "O":
        general, here = _outer(region, tail), _formulas(region, model)
    else:
        general, filled = _inner(region, tail, centre, known)
        here = equations(*filled) if numbers is not None else None
    rows = [("In general", equations(*general))]
    if here is not None:
        rows.append(
            ("This model" if region[0] == "O" or known.get("mu") else f"At t = {t:.4g}", here)
        )
    listing = [part for label, shown in rows for part in (html.Dt(label), html.Dd(shown))]
    return [
        html.H2(f"{region}: {TITLES[region]}"),
        html.Dl(listing, className="equation-list"),
        html.P(MEANINGS[region], className="caption"),
    ]


def _outer(region: str, tail: str) -> list[str]:
    condition = {"O1": r"\rho(0,t) = f/v(0,t)", "O4": r"\rho(1,t) = g/|v(1,t)|"}
    transport = r"\rho_t = -[(k^+ - k^-)\,\rho]_s" + tail
    return [transport, condition.get(region, r"\rho(s,0) = U(s)")]


def _formulas(region: str, model: Model) -> Component:
    """The model's own formulas, typeset from the trees that are computed."""
    entry = {"O1": {"recruitment.left": "f"}, "O4": {"recruitment.right": "g"}}
    condition = entry.get(region, {"initial.density": "U"})
    shown = [
        html.Div([equations(f"{symbol} =\\;"), widgets.maths(formula.mathml)], className="defined")
        for field, symbol in (_TERM_SYMBOLS | condition).items()
        for formula in [model.formulas[field]]
        if field in condition or formula.mathml != "<math><mn>0</mn></math>"
    ]
    return html.Div(shown, className="equations")


def _inner(region: str, tail: str, centre: float, c: Numbers) -> tuple[list[str], list[str]]:
    """The general equations, and the same with the coefficients c."""
    if region[0] == "B":
        return _end(region, c)
    pde = r"\rho_t = " + _right_side(c)
    if "front" in c:
        return [_DIFFUSION + tail], [pde, f"x = {number(centre)}"]
    if region in ("IN2", "IN3"):
        erfc = r"\rho = \rho_R + \tfrac12(\rho_L - \rho_R)\,\mathrm{erfc}(y/\sigma\sqrt2)"
        step = rf"\mathrm{{erfc}}(y/{number(c['sigma'] * 2**0.5)})"
        solution = r"\rho = " + terms((c["right"], ""), ((c["left"] - c["right"]) / 2, step))
        front = r"\ell" if region == "IN2" else "r"
        return [_DIFFUSION + tail, erfc], [pde, solution, f"{front} = {number(centre)}"]
    if region == "IN5":
        return _steady(tail, centre, c)
    moving = _DIFFUSION + r" + \frac{1}{\sqrt\varepsilon}\frac{dc}{dt}\,\rho_y" + tail
    far = r"\rho \to \text{the solution outside, as } y \to \pm\infty"
    return [moving, far], [pde, f"c = {number(centre)}"]


def _right_side(c: Numbers) -> str:
    return terms(
        (c["spread"] / 2, r"\rho_{yy}"),
        (-c["drift_slope"], r"(y\rho)_y"),
        (c["speed"] if abs(c["speed"]) > 1e-6 else 0.0, r"\rho_y"),
        (-c["loss"], r"\rho"),
        (c["source"], ""),
    )


def _end(region: str, c: Numbers) -> tuple[list[str], list[str]]:
    left = region in ("B1", "B3")
    rho, flux, end = (r"\rho_n", "f", 0) if left else (r"\rho_{N-n}", "g", 1)
    ratio = c["recruitment"] / (c["speed"] or 1)
    if region in ("B1", "B2"):
        speed = "v(0,t)" if left else "|v(1,t)|"
        fraction = rf"\frac{{{number(c['recruitment'])}}}{{{number(c['speed'])}}}"
        general = [rf"{rho} = \frac{{{flux}(t)}}{{{speed}}}", "n = O(1)"]
        return general, [f"{rho} = {fraction} = {number(ratio)}"]
    general = [
        rf"{rho} = U({end}) + \left(\frac{{{flux}}}{{k}} - U({end})\right) P(n+1,\, Nkt)",
        "k = k^+(0,0)" if left else "k = k^-(1,0)",
    ]
    gamma = rf"P(n+1,\, {number(c['steps'])})"
    return general, [f"{rho} = " + terms((c["start"], ""), (ratio - c["start"], gamma))]


def _steady(tail: str, centre: float, c: Numbers) -> tuple[list[str], list[str]]:
    general = [
        r"0 = \tfrac12 D\,\rho_{yy} - v'(y\rho)_y" + tail,
        r"\rho \propto e^{-z^2/4}\,[A_L D_{-\mu}(z) + A_R D_{-\mu}(-z)]",
        r"z = y/\sigma",
        r"\mu = \beta/|v'|",
        r"\sigma^2 = D/2|v'|",
    ]
    values = {
        r"\mu": c["mu"],
        r"\sigma": c["sigma"],
        "c": centre,
        "A_L": c["left"],
        "A_R": c["right"],
    }
    return general, [f"0 = {_right_side(c)}"] + [
        f"{symbol} = {number(value)}" for symbol, value in values.items()
    ]
