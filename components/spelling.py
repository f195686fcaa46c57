"""How numbers are written on the pages."""

import re


def percent(fraction: float) -> str:
    return f"{float(f'{100 * fraction:.2g}'):g} %" if fraction >= 1e-6 else "< 0.0001 %"


def signed(value: float, digits: int = 2) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")


def unbroken(text: str) -> str:
    """No line ends inside "t = 0.5" or "2 %"."""
    return re.sub(r" (?=[=≈%−])|(?<=[=≈−]) ", "\N{NO-BREAK SPACE}", text)
