"""The chain's equation that the panel's boxes stand for, in the model's scale."""

from dash.development.base_component import Component

from components.equations import equations
from components.panel.draft import Draft

_IN = r"k^+_{n-1}u_{n-1}+k^-_{n+1}u_{n+1}"
_OUT = r"-(k^+_n+k^-_n)u_n"


def chain_equation(draft: Draft) -> Component:
    """Only the terms that the model has. Each is a part after which the line may break."""
    counts, texts = draft.scale == "counts", draft.texts()
    N = "" if counts else "N"
    further = {
        "rates.removal": r"-\beta_nu_n",
        "rates.proliferation": r"+p_nu_n",
        "recruitment.left": r"+f\delta_{n0}",
        "recruitment.right": r"+g\delta_{nN}",
        "recruitment.distributed": r"+h_n" if counts else r"+h_n/N",
        "division.rate": r"-B_nu_n+2\Sigma_mP(n|m)B_mu_m",
        "jumps.rate": rf"+{N}\Sigma_j(w_{{j,n-j}}u_{{n-j}}-w_{{j,n}}u_n)",
    }
    hops = [_IN, _OUT] if counts else [f"N[{_IN}", f"{_OUT}]"]
    parts = [r"du_n/dt=" + hops[0], hops[1]]
    parts += [term for field, term in further.items() if texts[field].strip() != "0"]
    if not counts:
        parts[-1] += ","
        parts += [r"\ s=n/N,", r"\ u_n(0)=U_n/N"]
    return equations(*("{}" + part for part in parts))
