"""The model as a file holds it, and the checks of its keys."""

from solvers.model.schema import Model

__all__ = ["Model"]
