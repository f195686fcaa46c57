"""The WKB answers, from the chain of wells. They cost the same at any N, and are good to O(1/N).

Each class is a mixture of the stations on its two sides. The time that it takes to get to one is
left out, since it is small beside the wait in a well. The lasting distribution is π times the
reproductive value, as it is for any chain of hops.
"""

from dataclasses import replace

import numpy as np

from solvers.algebra.hopping import Hopping
from solvers.algebra.walk import NONE, Logs
from solvers.arrays import Floats, Ints
from solvers.continuum.landscape import Landscape, log_total, spans
from solvers.continuum.wkb import WKB, is_absent, start_of
from solvers.errors import NotApplicable, Notice
from solvers.fate.lasting import Lasting, lasting
from solvers.fate.passage import Passage, passage
from solvers.fate.question import Question
from solvers.fate.target import Target
from solvers.fate.wells import Valley

_MAX_VALLEYS = 20
_LONG = 20  # times the time to settle: a shorter mean time is not mostly a wait in a well
# Such a time is left out, if fewer than this of those who arrive meet a well.
_SELDOM = np.log(0.25)
_DOUBT = 0.05

add = np.logaddexp


class Rare:
    def __init__(self, question: Question) -> None:
        self.notices: list[Notice] = []
        question.require_constant()
        self._question, self._problem = question, WKB.admitted(question.system)
        self._target = question.target or Target("", np.empty(0, int))
        gaps = self._target.gaps(self._problem.N)
        if len(gaps) > _MAX_VALLEYS:
            raise NotApplicable("wkb-not-smooth", "The target is too scattered for the WKB times.")
        self._land = Landscape(self._problem, self._target.edges)
        self._valleys: list[Valley] = []
        self._refusal: NotApplicable | None = None
        for first, last in gaps:
            try:
                self._valleys.append(Valley(self._land, first, last))
            except NotApplicable as refusal:
                self._refusal = refusal
        if self._refusal and not self._valleys:
            raise self._refusal
        self._kinds = np.array([s.kind for valley in self._valleys for s in valley.stations])
        self._walk = Hopping(*np.hstack([valley.hops for valley in self._valleys]))
        ways = (way for valley in self._valleys for pair in valley.exits for way in pair if way)
        if question.target and max((way.misfit for way in ways), default=0) > _DOUBT:
            message = "A well is too shallow at this N for its WKB time to be within 5 %."
            self.notices.append(Notice("wkb-shallow", message, (WKB.name,), "doubt"))

    def _mixed(self, n: Ints, *values: Logs) -> Logs:
        """The mean of each of `values` over the station first met: NaN in a valley left out."""
        on_target, stations = self._target.holds(n), np.array(values)
        mixed, offset = np.full((len(values), len(n)), np.nan), 0
        mixed[:, on_target] = NONE
        for valley in self._valleys:
            here = (valley.first <= n) & (n <= valley.last)
            met, chances = valley.first_met(n[here])
            mixed[:, here] = add.reduce(stations[:, met + offset] + chances, axis=1)
            offset += len(valley.stations)
        return mixed

    def passage(self, classes: Ints) -> tuple[Passage, tuple[float, float]]:
        if not is_absent(self._problem.removal):
            raise NotApplicable(
                "wkb-not-closed", "The WKB chance and time are those of a chain with no removal."
            )
        n, start = start_of(self._problem, self._land.nodes)
        (found, brief), (everywhere, too_brief) = self._passage(classes), self._passage(n)
        chance, time = _from_start(n, start, everywhere)
        if too_brief[start > NONE].any() and time < self._long:
            time = np.nan
        if self._refusal:
            self._partial(f"It is left out on one side of the target. {self._refusal.message}")
        if too_brief.any():
            self._partial(
                "The WKB time is left out where those who arrive drift straight to the target."
            )
        return replace(found, time=np.where(brief, np.nan, found.time)), (chance, time)

    @property
    def _long(self) -> float:
        return float(np.log(_LONG * max(valley.settling for valley in self._valleys)))

    @np.errstate(invalid="ignore")
    def _passage(self, n: Ints) -> tuple[Passage, np.ndarray]:
        """And the classes whose time is too short to be known."""
        target, nobody = self._kinds == "target", np.full(len(self._kinds), NONE)
        stations = passage(self._walk, target, nobody)
        waits = np.where(stations.chance > NONE, stations.chance + stations.time, NONE)
        wells = np.where(self._kinds == "well", stations.chance, NONE)
        chance, total, waited, held = self._mixed(
            n, stations.chance, np.zeros(len(target)), waits, wells
        )
        on_target = self._target.holds(n)
        chance = np.where(on_target, 0.0, np.minimum(chance - total, 0))
        time = np.where(chance > NONE, waited - chance, np.nan)
        return Passage(chance, time), ~on_target & (held - chance < _SELDOM) & (time < self._long)

    def lasting(self, classes: Ints) -> Lasting:
        self._question.require_constant(lineage=True)
        if self._refusal:
            raise self._refusal
        if "trap" in self._kinds:
            raise NotApplicable(
                "wkb-absorbing", "What lasts is an absorbing class, which WKB does not describe."
            )
        n = self._land.nodes
        loss = self._problem.removal.at_classes(n, 0.0)
        loss = loss - self._problem.proliferation.at_classes(n, 0.0)
        if np.ptp(loss):
            raise NotApplicable(
                "wkb-not-closed",
                "The WKB distribution needs removal and proliferation that are the same in every "
                "class.",
            )
        size = len(self._kinds)
        mode = lasting(self._walk, self._kinds == "target", np.full(size, loss[0]), np.zeros(size))
        if mode.value is None:
            raise NotApplicable("no-eigenvalue", "Two wells are too alike to say which one lasts.")
        (y,), (asked,) = self._mixed(n, mode.value), self._mixed(classes, mode.value)
        shape = self._land.weight(n) + y
        mass = log_total(n, shape)
        distribution = self._land.weight(classes) + asked - mass
        return replace(
            mode, distribution=distribution, value=asked - log_total(n, shape + y) + mass
        )

    def arrived(self, times: Floats) -> Floats:
        raise NotApplicable(
            "wkb-no-times", "WKB gives the mean time of arrival, and not the share by each time."
        )

    def _partial(self, message: str) -> None:
        self.notices.append(Notice("wkb-partial", message, (WKB.name,)))


def _from_start(n: Ints, start: Logs, found: Passage) -> tuple[float, float]:
    """On a mesh, where a node stands for the classes up to the next."""
    return found.from_start(np.append(spans(n[:-1], start[:-1], n[1:], start[1:]), start[-1]))
