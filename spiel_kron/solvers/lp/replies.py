"""Solves one player's program over a few actions with HiGHS, adding replies as they are needed."""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from spiel_kron.solvers.judge import Judge, Strategy
from spiel_kron.solvers.lp import worker
from spiel_kron.solvers.lp.programs import ProgramBuilder
from spiel_kron.solvers.stopping import Clock

# A reply that the program lacks is added if it gains this share of its hand's stakes.
_LEAST_GAIN = 1e-11
_MOST_ROUNDS = 30


class GrowingProgram:
    """A player's program, in which each [hand, sequence] costs it one of the `tolls`."""

    def __init__(
        self, judge: Judge, builder: ProgramBuilder, player: int, tolls: np.ndarray, clock: Clock
    ) -> None:
        self._judge = judge
        self._builder = builder
        self._player = player
        self._tolls = tolls
        self._clock = clock

    def _unreached(self, allowed: np.ndarray) -> np.ndarray:
        """Returns a mask of the opponent's decisions that the allowed actions never lead to."""
        own = self._judge.sets[self._player]
        opponent = 1 - self._player
        draws = np.random.default_rng(0).uniform(1, 2, allowed.shape)  # so that nothing cancels
        payoffs = self._judge.provider.gradient(opponent, own.plan(own.behaviour(draws * allowed)))
        at_stake = self._judge.sets[opponent].best_response(np.abs(payoffs)).values
        return self._judge.form.treeplexes[opponent].sum_over_actions(at_stake) == 0

    def _vertices(self, allowed: list[np.ndarray], least: float) -> Iterator[Strategy]:
        """Yields vertices of the tolled program over the allowed actions, ever more exact.

        On a large program the last digits can take hours, so it stops once one guarantees `least`.
        """
        clock = self._clock
        program = self._builder.build(self._player, allowed, clock=clock)
        side = program.sides[0]
        tolls = self._tolls.ravel() @ side.expansion
        costs = program.costs.copy()
        costs[: len(tolls)] -= tolls / program.objective_scale
        for point in worker.vertices(dataclasses.replace(program, costs=costs), None, clock):
            strategy = self._judge.certified(self._player, side.plan(point.columns))
            yield strategy
            if worker.is_large(program) and strategy.guarantee >= least:
                return
        clock.require_time()

    def _better_replies(self, strategy: Strategy, allowed: np.ndarray) -> np.ndarray:
        """Returns a mask of the opponent's best actions where they beat all the allowed ones."""
        judge = self._judge
        opponent = 1 - self._player
        plan = judge.sets[self._player].plan(strategy.behaviour)
        reply = judge.sets[opponent].reply(judge.provider, plan)
        among_allowed = np.where(allowed, reply.values, -np.inf)
        gains = reply.values - judge.form.treeplexes[opponent].max_over_actions(among_allowed)
        least = _LEAST_GAIN * judge.form.stakes(opponent)[:, None]
        return judge.sets[opponent].likeliest(reply.behaviour) & (gains > least)

    def vertex(
        self,
        allowed: list[np.ndarray],
        likeliest: np.ndarray,
        least: float,
        report: Callable[[], None],
    ) -> Strategy | None:
        """Finds a vertex of the player's whole program, or returns None.

        Args:
            allowed: Each player's mask of the actions to start with. The opponent's is changed.
            likeliest: The opponent's one action at each decision that the player never leads to.
            least: The guarantee that is good enough.
            report: Is called at each vertex on the way.
        """
        opponent = 1 - self._player
        unreached = self._unreached(allowed[self._player])
        allowed[opponent][unreached] = likeliest[unreached]
        for _ in range(_MOST_ROUNDS):
            strategy = None
            for strategy in self._vertices(allowed, least):
                report()
                missing = self._better_replies(strategy, allowed[opponent])
                if missing.any():
                    allowed[opponent] |= missing
                    break
            else:
                return strategy
        return None
