"""From the barrier method's limit to a vertex, by breaking its ties first (Ge and others, 2025).

That limit mixes every action that some equilibrium plays: thousands, in lines that are never
reached. So one player is charged a small random toll for all but its likeliest actions, and the
end of the path is followed again. It now leads to a vertex, and shows which few actions are played
there and which replies are tight. HiGHS solves the small program over those, in `replies`.

On a large river, too many ties outlast the tolls. Then the path goes on into the rare lines, where
most of them lie. The barrier method solves the game with the actions that are left, and
`purification` pushes that to a vertex.

The players take turns, since tolls for one draw the other into lines that it should not play.
"""

import contextlib
from collections.abc import Callable

import numpy as np

from spiel_kron.machine import available_memory
from spiel_kron.solvers.barrier.path import CentralPath, Point, Stalled
from spiel_kron.solvers.barrier.rare_lines import Precision
from spiel_kron.solvers.barrier.solver import BarrierSolver
from spiel_kron.solvers.judge import Strategy
from spiel_kron.solvers.lp.programs import ProgramBuilder
from spiel_kron.solvers.lp.purification import mixed_actions, purified
from spiel_kron.solvers.lp.replies import GrowingProgram
from spiel_kron.solvers.lp.restriction import light_hands
from spiel_kron.solvers.stopping import Clock, Limits

# The tolled path is followed until its gap is this share of all the tolls, or for so many steps.
_LAST_GAP = 1e-4
_MOST_STEPS = 60
# An action is in play if, while room × slack fell by this factor, its room did not fall much faster
# than its slack (El-Bakry, Tapia and Zhang, 1994).
_FALL = 10
_LEAST_RATIO = 0.3
# HiGHS takes programs with up to so many `mixed_actions`.
_FEW_MIXED = 1500
# For more, the common lines come to rest at this share of the tolls, and μ goes on to this one.
_RESTING_GAP = 1e-3
_RARE_GAP = 1e-5
_BY_DECISION = 1e-11  # So fine that no rare line comes to rest.
# An action stays in play there if it has this probability.
_COMMON = 0.05
# The barrier method runs to this share of the target, which leaves the rest for the vertices.
BARRIER_TARGET = 0.2
_BYTES_PER_NUMBER = 8


class TieBreaker:
    """A search for one player's vertex, under one draw of tolls."""

    def __init__(
        self,
        barrier: BarrierSolver,
        builder: ProgramBuilder,
        player: int,
        total_toll: float,
        clock: Clock,
        report: Callable[[], None],
    ) -> None:
        """`report` is called every so often. `vertex` raises `OutOfTime` if the clock is up."""
        self._barrier = barrier
        self._judge = barrier.judge
        self._builder = builder
        self._player = player
        self._total_toll = total_toll
        self._clock = clock
        self._report = report
        path = barrier.path
        self._likeliest = [self._judge.sets[p].likeliest(barrier.best[p].behaviour) for p in (0, 1)]
        self._tolls = np.zeros_like(path.weights)
        self._own_tolls = path.by_player(self._tolls)[player]  # a view, which fills them
        draws = np.random.default_rng(0).uniform(1, 2, self._own_tolls.shape)
        scaled = path.weights * total_toll / path.weights.sum()
        self._own_tolls[:] = draws * path.by_player(scaled)[player] * ~self._likeliest[player]

    def _tick(self) -> None:
        self._clock.require_time()
        self._report()

    def _follow(self, path: CentralPath, points: list[Point], share: float) -> None:
        """Adds to the points of a tolled path, until its gap is a share of all the tolls."""
        path.restart(points[-1], self._tolls)
        with contextlib.suppress(Stalled):  # The masks are then poorer, and the judge decides.
            for _ in range(_MOST_STEPS):
                if path.falling_gap <= share * self._total_toll:
                    break
                path.advance(self._clock)
                points.append(path.point)
                self._tick()

    def _in_play(self, path: CentralPath, points: list[Point]) -> list[np.ndarray]:
        """Returns each player's mask of the actions in play at the last of a path's points."""
        last = points[-1]
        ratios = np.ones(len(last.rooms))
        for point in points:  # Each sequence goes by the latest fall of its own product.
            rooms = last.rooms / point.rooms
            slacks = last.slacks / point.slacks
            np.divide(rooms, slacks, out=ratios, where=_FALL * rooms * slacks < 1)
        masks = path.by_player(path.in_full(ratios) > _LEAST_RATIO)
        for player, plan in enumerate(path.by_player(path.plans())):
            strategies = self._judge.sets[player]
            self._likeliest[player] = strategies.likeliest(strategies.behaviour(plan))
            masks[player] |= self._likeliest[player]
        return masks

    def _count_mixed(self, allowed: np.ndarray) -> int:
        behaviour = self._judge.sets[self._player].behaviour(allowed)
        return int(mixed_actions(self._judge, self._player, behaviour).sum())

    def _after_rare_lines(self, points: list[Point]) -> np.ndarray:
        """Leads the points on into the rare lines, and returns the player's actions in play."""
        player = self._player
        resting_gap = _RESTING_GAP * self._total_toll
        path = self._barrier.rare_line_path(Precision(resting_gap, _BY_DECISION))
        points[1:] = [point for point in points[1:] if point.gap > resting_gap]
        self._follow(path, points, _RARE_GAP)
        behaviour = self._judge.sets[player].behaviour(path.by_player(path.plans())[player])
        return self._in_play(path, points)[player] | (behaviour > _COMMON)

    def _best_among(self, allowed: np.ndarray, target: float) -> Strategy:
        """Solves the game in which the player has only the allowed actions."""
        restricted = self._barrier.restricted(self._player, allowed)
        restricted.follow(Limits(BARRIER_TARGET * target), self._clock, lambda _: self._report())
        self._clock.require_time()
        return restricted.best[self._player]

    def vertex(
        self, start: Point, target: float, negligible: float, least: float
    ) -> Strategy | None:
        """Finds a vertex of the player's whole program, or returns None.

        Args:
            start: A point of the path whose gap is about the total toll.
            target: The exploitability to meet.
            negligible: For HiGHS, light hands play purely if their stakes add up to less than this.
            least: The guarantee that is good enough.
        """
        player = self._player
        path = self._barrier.path
        points = [start]
        self._follow(path, points, _LAST_GAP)
        allowed = self._in_play(path, points)
        light = light_hands(self._judge.form, player, negligible)
        allowed[player][light] = self._likeliest[player][light]
        if self._count_mixed(allowed[player]) <= _FEW_MIXED:
            program = GrowingProgram(
                self._judge, self._builder, player, self._own_tolls, self._clock
            )
            return program.vertex(allowed, self._likeliest[1 - player], least, self._report)

        in_play = self._after_rare_lines(points)
        points.clear()  # They are much of the memory.
        if _BYTES_PER_NUMBER * self._count_mixed(in_play) ** 2 > available_memory() / 2:
            return None
        near = self._best_among(in_play, target)
        if near.guarantee < least - target:  # Pushes win back next to nothing.
            return None
        return purified(self._judge, player, near.behaviour, self._tick)
