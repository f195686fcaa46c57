"""The cohorts and the variables of a model with feedback, integrated together.

`smoothness` → `quadrature` → `motion`, `totals`, `switches`, `variables` → `step` → `integration`.
The way in is `solvers.flow.closure`.
"""
