"""What each region is called, what it is, and what a model needs to have it."""

TITLES = {
    "O1": "outer region behind the left front",
    "O2": "outer region of the starting population, moving right",
    "O3": "outer region of the starting population, moving left",
    "O4": "outer region behind the right front",
    "B1": "left end layer",
    "B2": "right end layer",
    "B3": "left corner",
    "B4": "right corner",
    "IN1": "layer at the stagnation point",
    "IN2": "layer at the left front",
    "IN3": "layer at the right front",
    "IN4": "merging layers",
    "IN5": "merged layer",
    "P": "patch",
}
_OUTER = "Neighbouring classes are alike here, so the density is carried by the drift v = k⁺ − k⁻ "
_END = (
    "Within a few classes of an end there is no continuum. Recruits are passed on as fast as they "
    "arrive, and that gives the outer equation its boundary value."
)
_CORNER = (
    "Just after the start the front is still leaving its end. A recruit has taken a Poisson number "
    "of steps, so P is the regularised incomplete gamma function; chains are compared at equal Nt."
)
_FRONT = (
    "The outer solution jumps at a front. Random steps, of spread D = k⁺ + k⁻, smooth the jump "
    "over a width of order √ε, where ε = 1/N."
)
MEANINGS = {
    "O1": _OUTER + "from the left end, where its recruits came in.",
    "O2": _OUTER + "from where it lay at the start.",
    "O3": _OUTER + "from where it lay at the start.",
    "O4": _OUTER + "from the right end, where its recruits came in.",
    "B1": _END,
    "B2": _END,
    "B3": _CORNER,
    "B4": _CORNER,
    "IN1": "The drift vanishes at c, so the spread D = k⁺ + k⁻ matters there. Until a front comes "
    "the density is smooth across c, and this layer is nearly flat.",
    "IN2": _FRONT,
    "IN3": _FRONT,
    "IN4": "The fronts are entering the layer around c, whose equation takes them in through its "
    "far field. With constant rates a larger N gets here later by ln(N)/2|v′|, so each chain is "
    "shown at its own time and scaled to this model's N.",
    "IN5": "The fronts have met. At steady state the drift inward balances spreading and removal, "
    "in parabolic cylinder functions D; its height goes as N to the power (1 − μ)/2, so each chain "
    "is scaled to this model's N.",
    "P": "A cohort is not narrow here beside the scale on which its rates change, so no Gaussian "
    "serves. The composite solves this small problem instead, and joins it to the cohorts by flux. "
    "Patches are ours, not the paper's.",
}
_NEEDS_INWARD = "an end from which the drift points inward, so that a front sets out"
NEEDS = {
    "O1": "room between the left end and the left front's layer",
    "O2": "room between the layers where the starting population moves right",
    "O3": "room between the layers where the starting population moves left",
    "O4": "room between the right front's layer and the right end",
    "B1": "the left end to be clear of the inner layers",
    "B2": "the right end to be clear of the inner layers",
    "B3": _NEEDS_INWARD,
    "B4": _NEEDS_INWARD,
    "IN1": "a stable zero of the drift that is clear of the fronts",
    "IN2": "a front that leaves the left end and is clear of the other layers",
    "IN3": "a front that leaves the right end and is clear of the other layers",
    "IN4": "a front whose layer overlaps another before t_end",
    "IN5": "the fronts to meet before t_end",
    "P": "a place where the paper's assumptions fail, such as an end that holds mass",
}
PATCH_KINDS = {
    "end": "at an end",
    "repelling": "round a repelling zero",
    "flat": "round a flat zero",
    "spread": "where the drift is weak",
    "jump": "round a jump in the rates",
    "source": "round a narrow source",
}
TERM_NOTES = {  # for a model that has the field
    "division.rate": "With division the map is that of those who have never divided: c, the "
    "fronts, the widths and each layer's equation hold, with β + B as the loss. The daughters are "
    "a source in every region. They leave weaker echoes of each front at a half, a quarter and so "
    "on, which are not drawn, and the inner layers have no closed form.",
    "jumps.rate": "With long jumps the outer regions and the inner layers hold, with the drift and "
    "the spread of all moves. The formulas of the end layers B1 to B4 do not: those are as wide as "
    "the jumps.",
}
