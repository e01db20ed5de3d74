"""Exact equilibria: from a near one to a vertex of the sparsified linear program.

Where the barrier method applies, `ties` leads from its path to a vertex. Elsewhere, or if that
fails, HiGHS's crossover pushes the near equilibrium to one, on a program with every action of every
hand that matters.
"""

import logging
import math
from collections.abc import Callable, Iterator

from spiel_kron.products.providers import factors_for
from spiel_kron.solvers.barrier import cost
from spiel_kron.solvers.barrier.path import Point
from spiel_kron.solvers.barrier.solver import BarrierSolver
from spiel_kron.solvers.contract import Problem, Solver
from spiel_kron.solvers.judge import Strategy, better_of
from spiel_kron.solvers.lp import highs, worker
from spiel_kron.solvers.lp.programs import LinearProgram, ProgramBuilder
from spiel_kron.solvers.lp.restriction import free_actions, light_hands
from spiel_kron.solvers.lp.starts import start_for
from spiel_kron.solvers.lp.ties import BARRIER_TARGET, TieBreaker
from spiel_kron.solvers.lp.warm_start import starting_point
from spiel_kron.solvers.stopping import Clock, Limits, Outcome, OutOfTime, Progress, Status

# DCFR runs to this many times the target, or for this many iterations, before the first program.
_WARM_UP_TARGET = 30
_WARM_UP_ITERATIONS = 100_000
# Ties show only near the limit, so a looser target counts as this share of the first bounds.
_LOOSEST = 1e-7
# The total tolls that break ties, in targets, for each try. A vertex loses far less than those.
_TOLLS = (100, 10)
# Actions with no more probability than this start at zero.
_RAREST = 1e-4
# Hands whose whole stakes are under this many targets keep their likeliest actions. They seldom
# lose a hundredth of their stakes by that; if they do, the second try is sure to be enough.
_NEGLIGIBLE = (100, 0.1)
# On large rivers, a vertex takes about so many times the barrier method's time and memory.
_TIMES_SLOWER = 4
_TIMES_LARGER = 2

Report = Callable[[Progress], None]


class LinearProgramSolver(Solver):
    """Finds a vertex of the sparsified linear program, from the barrier method or DCFR."""

    def __init__(self, problem: Problem) -> None:
        self.form = form = problem.form
        self.target = problem.target
        self.builder = ProgramBuilder(form, factors_for(form, problem.provider or "cards"))
        self._start = start_for(form, problem.device, problem.seconds)
        self._judge = self._start.judge

    def compile(self, limits: Limits) -> None:
        """Loads or compiles every kernel that `run` needs, and gives any estimate."""
        if isinstance(self._start, BarrierSolver):
            self._start.path.compile()
            cost.announce(self.form, "Finding a vertex", _TIMES_SLOWER, _TIMES_LARGER)
        else:
            self._start.compile()

    def _untied(
        self, barrier: BarrierSolver, iterations: float, clock: Clock, report: Report
    ) -> Iterator[list[Strategy]]:
        """Follows the central path, and yields pairs of vertices found by breaking its ties."""
        target = min(self.target, _LOOSEST * self._judge.bounds(barrier.best).exploitability)
        restarts: list[Point] = []
        for multiple in _TOLLS:
            barrier.follow(Limits(multiple * target, iterations), clock, report)
            restarts.append(barrier.path.point)
        status = barrier.follow(Limits(BARRIER_TARGET * target, iterations), clock, report)
        if status == "iteration_limit":
            return
        bounds = self._judge.bounds(barrier.best)
        progress = Progress(barrier.checks[-1].iterations, bounds)

        found: dict[int, Strategy] = {}
        for multiple, negligible, point in zip(_TOLLS, _NEGLIGIBLE, restarts, strict=True):
            for player in (0, 1):
                # If neither loses more than this, the pair meets the target.
                least = barrier.best[player].guarantee - (self.target - bounds.exploitability)
                if player in found and found[player].guarantee >= least:
                    continue
                clock.require_time()
                breaker = TieBreaker(
                    barrier,
                    self.builder,
                    player,
                    multiple * target,
                    clock,
                    lambda: report(progress),
                )
                vertex = breaker.vertex(point, target, negligible * target, least)
                if vertex and (player not in found or vertex.guarantee > found[player].guarantee):
                    found[player] = vertex
            if len(found) == 2:
                yield [found[0], found[1]]

    def _near(
        self, guess: list[Strategy], negligible: float, clock: Clock
    ) -> tuple[LinearProgram, highs.Point]:
        """Builds a program in which light hands keep their likeliest actions, and a start for it.

        The start is the `guess` without its rarest actions.
        """
        allowed = []
        plans = []
        for player, strategy_set in enumerate(self._judge.sets):
            behaviour = guess[player].behaviour
            likeliest = strategy_set.likeliest(behaviour)
            light = light_hands(self.form, player, negligible * self.target)
            allowed.append(free_actions(self.form, player))
            allowed[player][light] = likeliest[light]
            played = allowed[player] & ((behaviour > _RAREST) | likeliest)
            plans.append(strategy_set.plan(strategy_set.behaviour(behaviour * played)))
        program = self.builder.build(0, allowed, clock=clock)
        clock.require_time()
        return program, starting_point(program, plans)

    def _programs(
        self, guess: list[Strategy] | None, clock: Clock
    ) -> Iterator[tuple[LinearProgram, highs.Point | None]]:
        """Yields programs to try, with their starts: near any guess, and as a last resort cold."""
        if guess:
            for negligible in _NEGLIGIBLE:
                clock.require_time()
                yield self._near(guess, negligible, clock)
        clock.require_time()
        yield self.builder.build(0, clock=clock), None

    def _vertices(self, limits: Limits, clock: Clock, report: Report) -> Iterator[list[Strategy]]:
        """Runs the warm start, and then yields both players' strategies at each vertex found."""
        start = self._start
        if isinstance(start, BarrierSolver):
            yield from self._untied(start, limits.iterations, clock, report)
        else:
            iterations = _WARM_UP_ITERATIONS if limits.iterations == math.inf else limits.iterations
            warm_up = Limits(_WARM_UP_TARGET * self.target, iterations, limits.trace)
            start.follow(warm_up, clock, report)
        for program, near in self._programs(start.best if limits.iterations else None, clock):
            first, second = program.sides
            for point in worker.vertices(program, near, clock):
                # Player 1's strategy is in the duals.
                plans = first.plan(point.columns), second.plan(point.row_duals)
                yield self._judge.certified_pair(plans)

    def run(self, limits: Limits, clock: Clock, report: Report) -> Outcome:
        """Finds a vertex within the target or, failing that, returns the best strategies seen.

        The limit on iterations is for the warm start alone. With none allowed, it starts cold.
        """
        judge = self._judge
        start = self._start
        best = start.best
        status: Status | None = None
        try:
            for found in self._vertices(limits, clock, report):
                if judge.bounds(found).exploitability <= self.target:
                    return judge.outcome(found, "target", start.checks, complete=True)
                best = better_of(found, better_of(best, start.best))
                report(Progress(start.checks[-1].iterations, judge.bounds(best)))
        except OutOfTime:
            status = clock.why_up()
        except highs.Failure as error:  # The strategies so far are still worth having.
            logging.getLogger("spiel_kron").warning("%s", error)
            status = "failed"
        status = status or clock.why_up() or "stalled"
        return judge.outcome(better_of(best, start.best), status, start.checks, complete=False)
