"""From a model and a view to the times, classes and methods that are solved."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from components.explore.span import WHOLE, Span, scouted
from components.explore.view import ExploreView
from components.panel.draft import DraftRequest
from service.solving import choose_methods, estimate_seconds, solve_sampled
from solvers.arrays import Floats, Ints
from solvers.errors import ModelError, Notice
from solvers.flow.periodic import cell_averaged, period_of
from solvers.methods import CHAIN, METHODS
from solvers.solution import STEADY, Curve, Sampling, Solution
from solvers.studies.errors import FILM_CLASSES
from solvers.studies.frames import frame_times, merged_classes, screen_classes
from solvers.system import Problem

# With five curves in single precision these keep a film under 1.5 MB.
FRAMES = 121
ALL_CLASSES_UP_TO = 500
UNSCOUTED_UP_TO = 2000  # for one frame, all these classes cost less than a solve to find the mass
OVERVIEW_POINTS = 120  # of a film's classes, those that stay outside a zoom, for the heatmap


class ViewRequest(DraftRequest):
    """A `pinned` run is drawn as one curve: the first of those chosen that it has."""

    view: ExploreView
    pinned: bool = False

    @cached_property
    def problem(self) -> Problem:
        return Problem.of(self.model.model)

    @property
    def now(self) -> Floats:
        time = STEADY if self.view.steady else min(self.view.time, self.problem.model.t_end)
        return np.array([time])

    def film_times(self) -> Floats:
        return frame_times(self.problem, FRAMES)

    def methods(self, times: Floats) -> tuple[list[str], tuple[Notice, ...]]:
        """The curves chosen that exist at these times, and a notice if the chain is too long."""
        wanted = [name for name in self.view.curves if METHODS[name].in_time or times[0] == STEADY]
        notices = self._chain_refused(times) if CHAIN in wanted else ()
        methods = [method for method in wanted if not (notices and method == CHAIN)]
        if self.pinned:
            return ([CHAIN] if CHAIN in methods else ["composite"]), ()
        return methods, notices

    def _chain_refused(self, times: Floats) -> tuple[Notice, ...]:
        model = self.problem.model
        _, notices = choose_methods(model, None)
        try:
            if not notices:
                estimate_seconds(model, times, [CHAIN])
        except ModelError as error:
            if error.field != "N":
                raise
            return (Notice("chain-limit", error.message, (CHAIN,), "left-out"),)
        return notices

    def seconds(self, times: Floats) -> float:
        return estimate_seconds(self.problem.model, times, self.methods(times)[0])

    def solve(self, times: Floats, judged: bool = False) -> Solution:
        """Unless it is `judged`, it has only the errors that cost nothing."""
        methods, notices = self.methods(times)
        sampling = Sampling(times, self._classes(times))
        solution = solve_sampled(self.problem.model, sampling, methods, judged=judged)
        if self.view.cells:
            solution = averaged(solution, solution.density)
        return replace(solution, notices=notices + solution.notices)

    def window(self, times: Floats) -> Span:
        """What is in view: the zoom, or else in counts the classes that hold the mass."""
        model = self.problem.model
        if self.view.window or not model.in_counts:
            return self.view.window or WHOLE
        return scouted(model, times, CHAIN in self.methods(times)[0])

    def _classes(self, times: Floats) -> Ints:
        problem = self.problem
        still_in_counts = len(times) == 1 and problem.model.in_counts
        all_up_to = UNSCOUTED_UP_TO if still_in_counts else ALL_CLASSES_UP_TO
        if all_up_to >= problem.N:
            return np.arange(problem.N + 1)
        if (window := self.window(times)) == WHOLE:
            return screen_classes(problem, times, FILM_CLASSES)
        # A class beyond each edge, so that a curve runs out of the picture.
        wider = max(window[0] - 1 / problem.N, 0.0), min(window[1] + 1 / problem.N, 1.0)
        close = screen_classes(problem, times, FILM_CLASSES - OVERVIEW_POINTS, wider)
        whole = screen_classes(problem, times, OVERVIEW_POINTS)
        return merged_classes(close, whole, len(times), problem.N)


def averaged(solution: Solution, methods: Iterable[str]) -> Solution:
    """Where the rates are periodic in n, the solution with these curves averaged over each cell."""
    problem, sampling = Problem.of(solution.model), Sampling(solution.times, solution.n)
    if period_of(problem) == 1:
        return solution

    def curve_of(method: str, cells: Sampling) -> Curve:
        return Curve(solve_sampled(solution.model, cells, [method], judged=False).density[method])

    curves = {name: cell_averaged(problem, sampling, partial(curve_of, name)) for name in methods}
    return replace(solution, density={name: curve.density for name, curve in curves.items()})
