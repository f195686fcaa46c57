"""The continuum of a dividing population, in cells that move with the drift.

    ρ_t + (vρ)′ = −(β + B)ρ + h + 4B(2s)ρ(2s)        or + 2∫ₛ¹ Bρ/x dx for a uniform split

Each cohort that divides starts new ones at every moment, so they cannot be followed one by one. The
daughters are gathered instead between neighbouring characteristics. The cells are as many at any N,
and crowd round each front and its echoes. With ε > 0 they also exchange mass by the paper's inner
equation, which gives every echo its layer. The scheme is of second order in both s and t.

`cells` → `mesh` → `paths` → `births`, `spreading` → `step`, `feedback`, `settling` → `population`.
"""
