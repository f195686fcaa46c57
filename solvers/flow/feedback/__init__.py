"""The cohorts and the variables of a model with feedback, integrated together.

`texture` → `crowd` → `motion`, `totals`, `modes`, `variables` → `step` → `march`. The way in is
`solvers.flow.closure`.
"""
