"""Formulas as mathematicians type them: one grammar, one tree, and what is made from the tree."""

from solvers.formulas.formula import Formula, parse, parse_number
from solvers.formulas.names import RESERVED, canonical, display

__all__ = ["RESERVED", "Formula", "canonical", "display", "parse", "parse_number"]
