"""The small numbers that more than one module decides by. Each is relative unless it says not."""

TINY = 1e-300  # absolute: added to a divisor that may be 0, and below any number that matters
ULP = 1e-16  # the spacing of numbers near 1
SAME_TIME = 1e-14  # times, or places, this close differ by rounding alone
ROUNDING = 1e-13  # what a few hundred operations can lose: a value this near to 0 may be 0
BESIDE = 1e-12  # a step from a switch that is surely past it, and changes nothing else
AT_REST = 1e-12  # of the greatest drift or rate: less is none, as far as a formula can say
VANISHES = 1e-9  # of the greatest drift: less carries nothing away from an end in any run
SAME_PLACE = 1e-9  # absolute, in s: positions that were integrated agree to this
NEUTRAL = 1e-9  # an exponent this near to its critical value is taken as on it
JUMP = 1e-6  # a change of this size between neighbouring numbers is a jump, and no steep slope
SPECK = 1e-30  # absolute: keeps a time, a place or a logarithm's argument off exactly 0
FADED = 1e-6  # of its greatest size: a variable or a total below this no longer shows in anything
