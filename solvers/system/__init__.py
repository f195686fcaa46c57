"""What a model compiles to: a lattice, its moves, and their formulas as functions of (s, t)."""

from solvers.system.compiler import system_of
from solvers.system.problem import Problem, as_line
from solvers.system.system import System
from solvers.system.terms import Term

__all__ = ["Problem", "System", "Term", "as_line", "system_of"]
