"""The least exploitable strategy with little or no randomization.

An equilibrium comes first, which bounds what any strategy can guarantee. Annealing then starts from
its likeliest actions. Last, an integer program improves on that: over the whole game if it is
small, and otherwise over one *neighbourhood* of the best strategy after another.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterator

import numpy as np

from spiel_kron.engines.devices import Device
from spiel_kron.machine import available_threads
from spiel_kron.solvers.barrier.solver import BarrierSolver
from spiel_kron.solvers.barrier.threads import for_each
from spiel_kron.solvers.certificate import numerical_failure
from spiel_kron.solvers.lp import highs
from spiel_kron.solvers.lp.programs import ProgramBuilder
from spiel_kron.solvers.lp.starts import start_for
from spiel_kron.solvers.pure.annealing import Annealer
from spiel_kron.solvers.pure.integer import Randomization, integer_program, plan_of
from spiel_kron.solvers.stopping import Clock, Limits, OutOfTime, Status
from spiel_kron.sparsifiers.techniques import sparsify_form
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.strategy_set import Response, StrategySet

# Shares of the time that is left.
_EQUILIBRIUM_TIME = 0.05
_MOST_BARRIER_TIME = 0.5  # as its estimate is rough, and its early points are poor
_ANNEALING_TIME = 0.95
# Shares of the pot.
_REGRET_TARGET = 1e-6
_BARRIER_TARGET = 2e-9
_OPTIMAL_WITHIN = 1e-8
# Up to this many sequences, the integer program is solved whole, after a brief search.
_MOST_TO_SOLVE_WHOLE = 600
_BRIEF_MOVES = 200_000
# Temperatures over the search's time, in multiples of what rounding loses for each mixing hand.
# A large tree needs the one slow cooling. On a small one luck matters more, so reheats follow.
_TIMES = (0, 0.76, 0.761, 0.84, 0.841, 0.92, 0.921, 1)
_TEMPERATURES = (0.4, 0.02, 0.1, 0.01, 0.1, 0.01, 0.1, 0.01)
# A hand counts as mixing there if its mixedness is above this.
_LEAST_MIXEDNESS = 0.1
_MOST_ANNEALERS = 8
# Hands lighter than this, against the heaviest, keep their likeliest actions.
_TOO_LIGHT = 1e-4
# A kernel call cannot be interrupted, so the moves in one start few and grow to take this long.
_SECONDS_PER_CALL = 0.05
_FIRST_MOVES = 100
_MOST_GROWTH = 4
# Added to a measured time, which a coarse timer can give as zero.
_LEAST_SECONDS = 1e-9
# A neighbourhood frees this many hands, against the replies this close to the best.
_HANDS_FREED = 16
_NEAR_TIE = 0.01
_SECONDS_PER_NEIGHBOURHOOD = 5.0
# Keeps the logarithm finite for a hand that does not mix.
_LEAST_CHANCE = 1e-300
# How far HiGHS's own tolerances can put its bound on the wrong side, as a share of the payoffs.
_BOUND_TOLERANCE = 1e-6

# Under a limit on moves nothing may depend on the cores or the clock, so these stand in for them.
_COUNTED_ANNEALERS = 2
_MOVES_PER_CALL = 10_000
_CALLS_IN_A_SHORT_SEARCH = 100  # so that it too cools gradually
_MOVES_PER_SECOND = 100_000
_FEWEST_SECONDS = 10
_MOVES_PER_ITERATION = 500
_FEWEST_ITERATIONS = 5_000
_MOVES_PER_NODE = 100
_MOVES_PER_NEIGHBOURHOOD = 5_000_000
_NODES_PER_NEIGHBOURHOOD = 100


def _timed_batches(clock: Clock) -> Iterator[tuple[float, int]]:
    """Yields the share of the time that has gone, and how many moves to try next."""
    moves = _FIRST_MOVES
    while not clock.is_up():
        started = clock.elapsed()
        yield started / clock.seconds, moves
        seconds = clock.elapsed() - started + _LEAST_SECONDS
        moves = int(moves * min(_MOST_GROWTH, _SECONDS_PER_CALL / seconds)) + 1


def _counted_batches(moves: int, clock: Clock) -> Iterator[tuple[float, int]]:
    """Yields the share of the moves that has been tried, and how many to try next."""
    at_once = min(_MOVES_PER_CALL, moves // _CALLS_IN_A_SHORT_SEARCH + 1)
    for done in range(0, moves, at_once):
        if clock.is_up():
            return
        yield done / moves, min(at_once, moves - done)


class DeterministicSearch:
    """A search for the strategy that guarantees `player` the most, within `randomization`.

    It calls `report` with itself every so often. With `max_moves` it counts its work rather than
    timing it, so that the result is reproducible. All values are payoffs to `player`.

    Attributes:
        behaviour: [hand, sequence]: the best strategy so far.
        guarantee: Exactly what that earns against a best response.
        bound: No strategy within `randomization` can guarantee more than this.
        game_value: The value of the equilibrium that it started from.
        moves: How many each annealer has tried.
    """

    def __init__(
        self,
        form: KroneckerForm,
        player: int,
        randomization: Randomization,
        pot: float,
        report: Callable[["DeterministicSearch"], None],
        seed: int,
        max_moves: int | None,
        seconds: float,
        device: Device,
    ) -> None:
        self._form = form
        self._player = player
        self._randomization = randomization
        self._pot = pot
        self._report = report
        self._threads = device.threads
        self._builder = ProgramBuilder(form, sparsify_form(form, "cards"), device)
        self._own = StrategySet(form, player)
        self._opposing = StrategySet(form, 1 - player)
        self._random = np.random.default_rng(seed)
        self._max_moves = max_moves
        self.moves = 0
        if max_moves is not None:
            seconds = max(_FEWEST_SECONDS, max_moves / _MOVES_PER_SECOND)
        self._start = start_for(form, device, _EQUILIBRIUM_TIME * seconds)
        self.behaviour = self._own.behaviour(np.zeros(self._own.size))
        self._set_equilibrium(self.behaviour)
        self.guarantee = -math.inf
        self.bound = math.inf
        self.game_value = 0.0

    def compile(self) -> None:
        """Loads or compiles every kernel that `run` needs."""
        self._start.compile()
        self._annealer().compile()

    @property
    def is_optimal(self) -> bool:
        """Whether the guarantee has met the bound, to within a tolerance."""
        return self.bound - self.guarantee <= _OPTIMAL_WITHIN * self._pot

    def reply(self, behaviour: np.ndarray) -> Response:
        """Returns the opponent's best response to a behaviour of the player's."""
        return self._opposing.reply(self._builder.provider, self._own.plan(behaviour))

    def _offer(self, plan: np.ndarray) -> None:
        """Keeps a plan's strategy if it is the best so far, and reports either way.

        Where the plan never goes, the strategy takes the equilibrium's likeliest action.
        """
        plan = plan.reshape(self.behaviour.shape)
        reached = self._form.treeplexes[self._player].sum_over_actions(plan) > 0
        behaviour = self._own.behaviour(np.where(reached, plan, self._likeliest))
        guarantee = -self.reply(behaviour).value
        if guarantee > self.guarantee:
            self.behaviour = behaviour
            self.guarantee = guarantee
        self._report(self)

    def _set_equilibrium(self, behaviour: np.ndarray) -> None:
        """Keeps the player's equilibrium, its likeliest actions, and each hand's *mixedness*.

        That is the sum over the hand's decisions of their reach times the chance that two draws of
        an action differ. It is 0 for a hand that plays purely.
        """
        self._equilibrium = behaviour
        self._likeliest = self._own.likeliest(behaviour)
        plan = self._own.plan(behaviour).reshape(behaviour.shape)
        self._mixedness = (plan * (1 - behaviour)).sum(axis=1)

    def _annealer(self) -> Annealer:
        """Builds an annealer that starts from the equilibrium's likeliest actions.

        The hands that may mix are those with the most weight times mixedness. They stay at the
        equilibrium. The rest are put in order of value, so that neighbours are alike.
        """
        player = self._player
        provider = self._builder.provider
        weights = self._builder.weights[player]
        pure = np.argsort(-weights * self._mixedness)[self._randomization.mixing_hands :]
        opposing = self._opposing.plan(self._start.best[1 - player].behaviour)
        worth = self._own.reply(provider, opposing).values[:, 0] / weights
        start = self._equilibrium.copy()
        start[pure] = self._likeliest[pure]
        hands = pure[np.argsort(worth[pure])]
        return Annealer(
            self._form,
            provider,
            player,
            start,
            self._equilibrium,
            hands[weights[hands] > _TOO_LIGHT],
            self._randomization.shares,
        )

    def _anneal(self, clock: Clock, max_moves: int | None) -> None:
        """Cools several annealers side by side, over `max_moves` or else over the clock's time."""
        threads = self._threads or available_threads()
        if max_moves is None:
            batches = _timed_batches(clock)
            count = min(threads, _MOST_ANNEALERS)
        else:
            batches = _counted_batches(max_moves, clock)
            count = _COUNTED_ANNEALERS
        first = self._annealer()
        annealers = [first.twin() for _ in range(count)]
        self._offer(first.plan())
        mixing = np.count_nonzero(self._mixedness > _LEAST_MIXEDNESS)
        loss_per_hand = (self.bound - self.guarantee) / (mixing or 1)
        for share_done, moves in batches:
            if self.is_optimal:
                return
            multiple = math.exp(np.interp(share_done, _TIMES, np.log(_TEMPERATURES)))
            temperature = loss_per_hand * multiple
            calls = []
            for annealer in annealers:
                seed = int(self._random.integers(2**32))
                calls.append(functools.partial(annealer.run, temperature, moves, seed))
            for_each(operator.call, calls, threads)
            self.moves += moves
            for annealer in annealers:
                self._offer(annealer.plan())

    def _neighbourhood(self) -> list[np.ndarray]:
        """Draws a small game around the best strategy, as masks of each player's allowed actions.

        A few hands may also play what the equilibrium does. The opponent has only its nearly best
        replies, which are too few for the small game to give a bound.
        """
        chances = self._builder.weights[self._player] * self._mixedness + _LEAST_CHANCE
        # The largest keys are a sample without replacement, in proportion to the chances.
        keys = np.log(chances) + self._random.gumbel(size=len(chances))
        freed = np.argsort(keys)[-_HANDS_FREED:]
        own = self.behaviour > 0
        own[freed] |= self._equilibrium[freed] > _NEAR_TIE

        treeplex = self._form.treeplexes[1 - self._player]
        reply = self.reply(self.behaviour)
        losses = treeplex.max_over_actions(reply.values) - reply.values
        is_near_tie = losses < _NEAR_TIE * treeplex.max_over_actions(np.abs(reply.values))
        opposing = (reply.behaviour > 0) | is_near_tie
        return [opposing, own] if self._player else [own, opposing]

    def _improve(self, allowed: list[np.ndarray] | None, clock: Clock, nodes: int | None) -> float:
        """Offers the integer program's best within `allowed`, and returns its bound."""
        try:
            program = integer_program(
                self._builder, self._player, self._randomization, allowed, clock
            )
        except OutOfTime:
            return math.inf
        if not len(program.sides[0].indices):
            return self.guarantee
        start = program.sides[0].variables(self._own.plan(self.behaviour))
        # HiGHS's path depends on its threads, and a counted search must not.
        threads = self._threads if self._max_moves is None else 1
        columns, bound = highs.solve_mip(program, start, clock, nodes, threads)
        if columns is not None:
            self._offer(
                plan_of(program, columns, self._randomization, self._form.hands[self._player])
            )
        return bound

    def _find_equilibrium(self, clock: Clock) -> None:
        """Finds an equilibrium, and sets the game's value and the first bound from it."""
        start = self._start
        is_barrier = isinstance(start, BarrierSolver)
        target = (_BARRIER_TARGET if is_barrier else _REGRET_TARGET) * self._pot
        iterations = math.inf
        if self._max_moves is None:
            clock = clock.share(_MOST_BARRIER_TIME if is_barrier else _EQUILIBRIUM_TIME)
        else:
            iterations = max(_FEWEST_ITERATIONS, self._max_moves // _MOVES_PER_ITERATION)
        start.follow(Limits(target, iterations), clock, lambda _: self._report(self))
        bounds = start.judge.bounds(start.best)
        sign = -1 if self._player else 1
        self._set_equilibrium(start.best[self._player].behaviour)
        self.bound = max(sign * bounds.lower, sign * bounds.upper)
        self.game_value = sign * start.judge.value(start.best)

    def _solve_whole(self, clock: Clock) -> None:
        """Anneals briefly, then solves the whole integer program, which can tighten the bound."""
        moves = self._max_moves
        self._anneal(clock, _BRIEF_MOVES if moves is None else min(moves, _BRIEF_MOVES))
        if not (clock.is_up() or self.is_optimal):
            nodes = None if moves is None else moves // _MOVES_PER_NODE + 1
            self.bound = min(self.bound, self._improve(None, clock, nodes))

    def _search_in_time(self, clock: Clock) -> None:
        """Anneals for most of the time, and spends the rest on neighbourhoods."""
        self._anneal(clock.share(_ANNEALING_TIME), None)
        while not (clock.is_up() or self.is_optimal):
            self._improve(self._neighbourhood(), clock.share(1, _SECONDS_PER_NEIGHBOURHOOD), None)

    def _search_in_moves(self, clock: Clock, moves: int) -> None:
        """Anneals for so many moves, and then tries a number of neighbourhoods in proportion."""
        self._anneal(clock, moves)
        for _ in range(moves // _MOVES_PER_NEIGHBOURHOOD):
            if not (clock.is_up() or self.is_optimal):
                self._improve(self._neighbourhood(), clock, _NODES_PER_NEIGHBOURHOOD)

    def run(self, clock: Clock) -> Status:
        """Searches until the strategy is optimal or a limit is met, and returns why it ended."""
        self._find_equilibrium(clock)
        if self._own.size <= _MOST_TO_SOLVE_WHOLE:
            self._solve_whole(clock)
        elif self._max_moves is None:
            self._search_in_time(clock)
        else:
            self._search_in_moves(clock, self._max_moves)
        tolerance = _BOUND_TOLERANCE * self._start.judge.payoff_scale
        if not self.guarantee - self.bound <= tolerance:  # NaN fails too.
            raise numerical_failure(f"its strategy earns {self.guarantee}, past its own bound")
        self.bound = max(self.bound, self.guarantee)
        if self.is_optimal and not clock.interrupted.is_set():
            return "target"
        return clock.why_up() or ("stalled" if self._max_moves is None else "iteration_limit")
