"""The model, its checks, and its formulas as functions of (s, t)."""

from solvers.model.schema import Model

__all__ = ["Model"]
