"""`structpop.equations`, which takes a model in any form that `solve` does."""

from service.files import load_model
from solvers.model import Model
from solvers.studies.equations import equations as latex_of


def equations(model: Model) -> str:
    """The model's equations as LaTeX, for a document that loads amsmath."""
    return latex_of(load_model(model))
