"""A formula's value where floating point loses it: to overflow, to 0/0, or to rounding."""

from solvers.formulas.safe.evaluation import evaluate

__all__ = ["evaluate"]
