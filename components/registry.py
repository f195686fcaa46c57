"""The pages beside Explore, in the order of the header."""

from typing import Any

from components.calls import Answer, Request, page_call
from components.convergence import page as convergence
from components.fate import page as fate
from components.fit import page as fit
from components.ids import setting_name
from components.layers import page as layers
from components.paper import page as paper
from components.sweep import page as sweep
from solvers.methods import CHAIN, METHODS
from solvers.model.schema import ACTING_KEYS

PAGES = layers.PAGE, convergence.PAGE, sweep.PAGE, fate.PAGE, fit.PAGE, paper.PAGE


def declarations() -> dict[str, Any]:
    """What the scripts need to know. The `slow` methods are so at a large N."""
    studies = [
        {
            "name": study.name,
            "page": page.path,
            "reads": study.reads,
            "display": [*map(setting_name, study.display)],
            "hasJob": bool(study.job),
            "manual": bool(study.job and study.job.manual),
        }
        for page in PAGES
        for study in page.studies
    ]
    resets = {
        page.path: {cause: [*map(setting_name, emptied)] for cause, emptied in page.resets.items()}
        for page in PAGES
    }
    methods = {"chain": CHAIN, "slow": [name for name, m in METHODS.items() if m.chains]}
    return {"studies": studies, "resets": resets, "actingKeys": [*ACTING_KEYS], **methods}


class PageRequest(Request):
    path: str


@page_call()
def open_page(request: PageRequest) -> Answer:
    return {"layout": next((page.layout() for page in PAGES if page.path == request.path), None)}
