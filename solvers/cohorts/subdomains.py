"""A subdomain: the stretch of s between two patches, with the cohorts that are followed on it.

Each of its ends is an end of the chain, or a gate into a patch. A cohort that has passed a gate
goes on under the subdomain's rates, continued along their tangents, so that the tail which it has
left behind never feels what lies in the patch.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Floats
from solvers.flow.breaks import breaks_of
from solvers.flow.flow import Flow


@dataclass(frozen=True, eq=False)
class Subdomain(Flow):
    """`ramps` holds pairs of s: `share` rises from 0 at the first of each to 1 at the second.

    Ramps that face away from each other have a patch between them, where it is 0.
    """

    ends: tuple[float, float] = (0.0, 1.0)
    ramps: tuple[tuple[float, float], ...] = ()

    @property
    def span(self) -> Floats:
        return np.array(self.ends)

    def share(self, s: Floats) -> Floats:
        return cohorts_share(self.ramps, s)

    @cached_property
    def breaks(self) -> Floats:
        found = breaks_of(self.terms)
        if self.coefficients.has_distributed:
            found = np.union1d(found, np.ravel(self.ramps))
        return found[(found > self.ends[0]) & (found < self.ends[1])]


def cohorts_share(ramps: tuple[tuple[float, float], ...], s: Floats) -> Floats:
    """A step with a level tangent at both its ends, along each ramp. They are in order of s."""
    begins_in_patch = bool(ramps) and ramps[0][0] < ramps[0][1]
    share = np.full(np.shape(s), 0.0 if begins_in_patch else 1.0)
    for none, whole in ramps:
        x = np.clip((s - none) / (whole - none), 0, 1)
        step = x * x * (3 - 2 * x)
        share += step if none < whole else step - 1
    return share


def is_gate(flow: Flow, end: int) -> bool:
    return bool(flow.span[end] != end)
