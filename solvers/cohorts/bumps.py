"""Narrow peaks and troughs of the rates in s, which a cohort must not step over."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, finite
from solvers.flow.breaks import switches_in_s
from solvers.flow.flow import Flow
from solvers.formulas.tree import Apply, walk
from solvers.system import Term
from solvers.system.switches import Switches, TooManySwitches

_GRID = np.linspace(0, 1, 2049)
_NARROW = 0.03  # in s: the nodes of the longest step see a wider one
_MOST = 40  # of one term: more are a ripple, which no step misses
_SLIGHT = 1e-6  # of the term's size
_OFFSETS = np.geomspace(1e-13, _NARROW, 96)
_PLAIN = frozenset("+-*/^") | {"sqrt", "neg"}  # these have long flanks, which give a peak away


class Bumps(NamedTuple):
    """Their places, and half their widths at half their heights."""

    place: Floats
    width: Floats


@lru_cache(maxsize=64)
def bumps_of(term: Term, t: float) -> Bumps:
    if not term.uses_position:
        return Bumps(np.empty(0), np.empty(0))
    s = _GRID
    if any(isinstance(x, Apply) and x.op not in _PLAIN for x in walk(term.formula.tree)):
        s = np.union1d(s, switches_of(term, t).hints)
    values = finite(term(s, t))
    rise = np.sign(np.diff(values))
    moving = np.flatnonzero(rise)
    turns = np.diff(rise[moving]) != 0
    place = (s[moving[:-1][turns] + 1] + s[moving[1:][turns]]) / 2
    if not 0 < len(place) <= _MOST:
        return Bumps(np.empty(0), np.empty(0))
    below, above = (term((place[:, None] + k * _OFFSETS).clip(0, 1), t) for k in (-1, 1))
    fall = np.abs(np.nan_to_num((below + above) / 2 - term(place, t)[:, None]))
    width = _OFFSETS[np.argmax(fall >= fall[:, -1:] / 2, axis=1)]
    narrow = (width < 0.55 * _NARROW) & (fall[:, -1] > _SLIGHT * np.abs(values).max())
    return Bumps(place[narrow], width[narrow])


def switches_of(term: Term, t: float) -> Switches:
    """Its switches in s, or none if they are too many to tell of any one place."""
    try:
        return switches_in_s(term, t)
    except TooManySwitches:
        return Switches(np.empty(0), np.empty(0))


def peak_time(flow: Flow, term: Term) -> float:
    """A time at which the term is as large as it gets."""
    if not (term.uses_time and term.uses_position):
        return float(flow.survey_times[-1]) if term.uses_time else 0.0
    times = flow.survey_times[:: max(1, len(flow.survey_times) // 32)]
    size = np.nan_to_num(np.abs(term(_GRID[::8], times[:, None])), posinf=0).max(axis=1)
    return float(times[size.argmax()])


def bumps_in(flow: Flow) -> list[Bumps]:
    """Those of each rate, and of h."""
    return [bumps_of(term, peak_time(flow, term)) for term in flow.terms]


@lru_cache(maxsize=32)
def edges_of(flow: Flow) -> Floats:
    """The s inside the flow's span at which every step ends: its breaks, and across its bumps."""
    marks = np.concatenate([b.place + k * b.width for b in bumps_in(flow) for k in (-4, 0, 4)])
    return np.union1d(flow.breaks, marks[(marks > flow.span[0]) & (marks < flow.span[1])])
