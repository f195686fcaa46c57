"""The cohorts and the variables of a model with feedback, integrated together.

`texture` → `crowd` → `motion`, `variables`, `modes` → `step` → `march`. `solvers.flow.closure` is
the way in.
"""
