"""The cohorts and the variables of a model with feedback, integrated together.

`smoothness` → `quadrature` → `motion`, `totals`, `switches`, `variables` → `step` → `integration` →
`settling`. The way in is `solvers.flow.closure`.

`solvers.patches.feedback` finds the same signals with the chain's stepper, on a mesh. That cannot
take the place of this: at N = 1e9 its cells blur the totals by up to 2e-2 where a term is rough in
s, and on the two presets with feedback it takes 2 to 36 times as long.
"""
