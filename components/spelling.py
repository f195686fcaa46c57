"""How numbers and names are written on the pages."""

import re
from html import escape

from solvers.formulas import display
from solvers.model import Model


def percent(fraction: float) -> str:
    return f"{float(f'{100 * fraction:.2g}'):g} %" if fraction >= 1e-6 else "< 0.0001 %"


def signed(value: float, digits: int = 2) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")


def title_of(model: Model, name: str) -> str:
    """A name that can be set, as the panel shows it. A variable's stands for its start."""
    return f"{display(name)}(0)" if name in model.variables else display(name)


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def unbroken(text: str) -> str:
    """No line ends inside "t = 0.5" or "2 %"."""
    return re.sub(r" (?=[=≈%−])|(?<=[=≈−]) ", "\N{NO-BREAK SPACE}", text)


def plot_text(text: str) -> str:
    """A user's text for Plotly, which reads a little HTML, and in a hover label `%{…}` too."""
    return escape(text, quote=False).replace("%{", "&#37;{").replace("ₙ", "<sub>n</sub>")
