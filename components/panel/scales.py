"""A blank model in either scale, and the same model in the other."""

from components.calls import Answer, Request, page_call
from components.panel.draft import Draft, DraftRequest
from components.panel.forms import TERMS
from solvers.errors import ModelError
from solvers.formulas.rewriting import times_n
from solvers.model.scale import POWERS
from solvers.model.tables import Scale


class ScaleRequest(Request):
    scale: Scale


@page_call()
def new_model(request: ScaleRequest) -> Answer:
    """Nothing happens in it yet. It has somebody to start with, so that any rate shows at once."""
    start = {"density": "n == 1" if request.scale == "counts" else "1"}
    still = {"forward": "0", "backward": "0"}
    return {"model": Draft(N=100, t_end=10, scale=request.scale, rates=still, initial=start)}


@page_call()
def other_scale(request: DraftRequest) -> Answer:
    """The draft with the same meaning in the other scale, and the `changes` that make it so."""
    draft, changes = request.model, []
    to_counts = draft.scale == "density"
    data = draft.model_dump()
    data["scale"] = "counts" if to_counts else "density"
    for field, power in POWERS.items():
        reading, (table, key) = draft.readings[field], field.split(".")
        if isinstance(reading, ModelError):
            raise reading
        before = data[table][key]
        data[table][key] = times_n(before, reading.declared, -power if to_counts else power)
        if data[table][key] != before:
            changes.append({"name": TERMS[field].label, "from": before, "to": data[table][key]})
    observed = data["observation"]
    if observed["noise"].strip() != "0" and not f"{observed['reading']}{draft.axes.stop}".strip():
        # The noise is in the units of the axis, which is about to change.
        observed["reading"] = "s" if to_counts else "n"
        changes.append({"name": "Reading", "from": "the axis", "to": observed["reading"]})
    return {"model": data, "changes": changes}
