"""The least exploitable strategy with little or no randomization."""

import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from spiel_kron.kernels.team import available_threads
from spiel_kron.solvers import highs
from spiel_kron.solvers.annealing import Annealer
from spiel_kron.solvers.integer import Randomization, integer_program, plan_of
from spiel_kron.solvers.programs import ProgramBuilder
from spiel_kron.solvers.regret import RegretMinimiser
from spiel_kron.solvers.rules import WARM_START
from spiel_kron.solvers.stopping import Clock, Limits, run_until
from spiel_kron.sparsifiers.techniques import sparsify_form
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.strategy_set import Response, StrategySet

# Shares of the time that is left, and of the pot.
_EQUILIBRIUM_TIME, _ANNEALING_TIME, _EQUILIBRIUM_TARGET, _OPTIMAL_WITHIN = 0.05, 0.95, 1e-6, 1e-8
# Up to this many sequences, the integer program is solved whole, after a brief search.
_MOST_TO_SOLVE_WHOLE, _BRIEF_SECONDS = 600, 0.5
# Temperatures over the search's time, in multiples of what rounding loses for each mixing hand.
# A large tree needs the one slow cooling. On a small one luck matters more, so reheats follow.
_TIMES = (0, 0.76, 0.761, 0.84, 0.841, 0.92, 0.921, 1)
_TEMPERATURES = (0.4, 0.02, 0.1, 0.01, 0.1, 0.01, 0.1, 0.01)
_MOST_ANNEALERS = 8
# Hands lighter than this, against the heaviest, keep their likeliest actions.
_TOO_LIGHT = 1e-4
_SECONDS_A_CALL = 0.05
# A neighbourhood frees this many hands, against the replies this close to the best.
_HANDS_FREED, _NEAR_TIE, _SECONDS_A_NEIGHBOURHOOD = 16, 0.01, 5.0


class DeterministicSearch:
    """All values are the player's own. `guarantee` is exact; none can be better than `bound`."""

    def __init__(
        self,
        form: KroneckerForm,
        player: int,
        randomization: Randomization,
        pot: float,
        report: Callable[["DeterministicSearch"], None],
    ) -> None:
        self._form, self._player, self._randomization = form, player, randomization
        self._pot, self._report = pot, report
        self._builder = ProgramBuilder(form, sparsify_form(form, "cards"))
        self._own, self._opposing = StrategySet(form, player), StrategySet(form, 1 - player)
        self._random = np.random.default_rng(0)
        self._minimiser = RegretMinimiser(form, WARM_START, np.float64)
        self._minimiser.compile()
        self.behaviour = self._equilibrium = self._own.behaviour(np.zeros(self._own.size))
        self.guarantee, self.bound, self.game_value = -math.inf, math.inf, 0.0

    @property
    def is_optimal(self) -> bool:
        return self.bound - self.guarantee <= _OPTIMAL_WITHIN * self._pot

    def reply(self, behaviour: np.ndarray) -> Response:
        return self._opposing.reply(self._builder.provider, self._own.plan(behaviour))

    def _offer(self, plan: np.ndarray) -> None:
        """Where the plan never goes, it takes the equilibrium's likeliest action."""
        weights = plan.reshape(self.behaviour.shape)
        reached = self._form.treeplexes[self._player].sum_over_actions(weights) > 0
        behaviour = self._own.behaviour(
            np.where(reached, weights, self._own.likeliest(self._equilibrium))
        )
        guarantee = -self.reply(behaviour).value
        if guarantee > self.guarantee:
            self.behaviour, self.guarantee = behaviour, guarantee
        self._report(self)

    def _mixedness(self) -> np.ndarray:
        """Of each hand, in the equilibrium."""
        plan = self._own.plan(self._equilibrium).reshape(self._equilibrium.shape)
        return (plan * (1 - self._equilibrium)).sum(axis=1)

    def _annealer(self) -> Annealer:
        form, player, provider = self._form, self._player, self._builder.provider
        weights, mixedness = self._builder.weights[player], self._mixedness()
        pure = np.argsort(-weights * mixedness)[self._randomization.mixing_hands :]
        opposing = self._opposing.plan(self._minimiser.average_behaviour(1 - player))
        worth = self._own.reply(provider, opposing).values[:, 0] / weights
        start = self._equilibrium.copy()
        start[pure] = self._own.likeliest(start)[pure]
        hands = pure[np.argsort(worth[pure])]
        return Annealer(
            form,
            provider,
            player,
            start,
            self._equilibrium,
            hands[weights[hands] > _TOO_LIGHT],
            self._randomization.shares,
        )

    def _anneal(self, clock: Clock) -> None:
        first, count = self._annealer(), min(available_threads(), _MOST_ANNEALERS)
        annealers = [first.twin() for _ in range(count)]
        self._offer(annealers[0].plan())
        mixing = np.count_nonzero(self._mixedness() > 0.1)
        unit = (self.bound - self.guarantee) / (mixing or 1)
        annealers[0].run(0, 0, 0)  # Compiles, before the schedule starts.
        schedule, trials, seeds = clock.share(1), 100, itertools.count()
        with ThreadPoolExecutor(len(annealers)) as pool:
            while not (schedule.is_up() or self.is_optimal):
                started = schedule.elapsed()
                heat = np.interp(started / schedule.seconds, _TIMES, np.log(_TEMPERATURES))
                temperature = unit * math.exp(heat)
                calls = [
                    pool.submit(each.run, temperature, trials, next(seeds)) for each in annealers
                ]
                for call in calls:
                    call.result()
                trials = int(trials * min(4, _SECONDS_A_CALL / (schedule.elapsed() - started))) + 1
                for annealer in annealers:
                    self._offer(annealer.plan())

    def _neighbourhood(self) -> list[np.ndarray]:
        """Each player's allowed actions. The opponent's are too few to give a bound."""
        player, opponent = self._player, 1 - self._player
        chances = self._builder.weights[player] * self._mixedness() + 1e-300
        freed = np.argsort(np.log(chances) + self._random.gumbel(size=len(chances)))[-_HANDS_FREED:]
        own = self.behaviour > 0
        own[freed] |= self._equilibrium[freed] > _NEAR_TIE
        treeplex, reply = self._form.treeplexes[opponent], self.reply(self.behaviour)
        losses = treeplex.max_over_actions(reply.values) - reply.values
        opposing = (reply.behaviour > 0) | (
            losses < _NEAR_TIE * treeplex.max_over_actions(np.abs(reply.values))
        )
        return [opposing, own] if player else [own, opposing]

    def _improve(self, allowed: list[np.ndarray] | None, clock: Clock) -> float:
        program = integer_program(self._builder, self._player, self._randomization, allowed)
        if not len(program.sides[0].places):
            return self.guarantee
        start = program.sides[0].variables(self._own.plan(self.behaviour))
        columns, bound = highs.solve_mip(program, start, clock)
        if columns is not None:
            self._offer(
                plan_of(program, columns, self._randomization, self._form.hands[self._player])
            )
        return bound

    def run(self, clock: Clock) -> None:
        limits, sign = Limits(_EQUILIBRIUM_TARGET * self._pot), 1 - 2 * self._player
        bounds = run_until(
            self._minimiser, limits, clock.share(_EQUILIBRIUM_TIME), lambda _: self._report(self)
        )
        self._equilibrium = self._minimiser.average_behaviour(self._player)
        self.bound, self.game_value = (
            max(sign * bounds.lower, sign * bounds.upper),
            sign * self._minimiser.value(),
        )
        if self._own.size <= _MOST_TO_SOLVE_WHOLE:
            self._anneal(clock.share(_ANNEALING_TIME, _BRIEF_SECONDS))
            if not (clock.is_up() or self.is_optimal):
                self.bound = min(self.bound, self._improve(None, clock))
        else:
            self._anneal(clock.share(_ANNEALING_TIME))
            while not (clock.is_up() or self.is_optimal):
                self._improve(self._neighbourhood(), clock.share(1, _SECONDS_A_NEIGHBOURHOOD))
        self.bound = max(self.bound, self.guarantee)
