"""Follows the central path of a game to an equilibrium.

Each sequence has a *room*, which is its reach above its floor, and a *slack*, which is how far its
value falls short of its decision's. The path has room × slack = μ × weight, and the sum of those
products is the duality gap. Slacks start from a formula and become true ones on the way. A step
is a predictor and a corrector (Mehrotra, 1992), and then more correctors (after Gondzio, 1996).
"""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spiel_kron.solvers.barrier.elimination import Indefinite
from spiel_kron.solvers.barrier.flows import Flows
from spiel_kron.solvers.barrier.newton import NewtonSystem
from spiel_kron.solvers.barrier.public_tree import PublicTree
from spiel_kron.solvers.barrier.threads import serial_blas
from spiel_kron.solvers.stopping import Clock
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.strategy_set import Provider

# A hand's weight on the path is this power of its stakes over the heaviest hand's.
_WEIGHT_POWER = 0.35
_LIGHTEST = 1e-16  # the least that this ratio counts as
# The first slacks are at least this share of the sequences' payoffs.
_FIRST_SLACK = 0.1
# The errors allowed in a step, as shares of the slacks.
_PREDICTOR_ERROR = 0.3
_CORRECTOR_ERROR = 0.03
# A step usually aims at this share of μ.
CENTRING = 0.1
# A corrector aims to lengthen the step so much, with no product under this share of the path's.
_GAIN = 0.3
_LEAST_PRODUCT = 0.1
# It asks for this many times what they lack, since only a part of that arrives.
_OVERSHOOT = 1.5
# Correctors go on until the step is long enough, or has lost this share of its best length.
_MOST_CORRECTORS = 8
_LONG_ENOUGH = 0.9
_ASTRAY = 0.5
# A step takes no more than this share of a room or a slack.
_TO_THE_BOUNDARY = 0.9
# It may ask for this many times a slack, though. Much more, and rare lines swing for ever.
_OVERDRAFT = 3
# This many times μ × weight is added to each curvature. It holds back the long moves that lines
# which are never reached would make, and so saves both steps and factors.
_DAMPING = 64
# After each step that rounding defeats, the heaviest hand's curvatures gain the next of these.
_REGULARISATIONS = (0.0, *10.0 ** np.arange(-8, 0))


class Stalled(Exception):
    """Rounding leaves no step to take."""


class Point(NamedTuple):
    """The rooms and the slacks of the sequences that can move, or a step in them."""

    rooms: np.ndarray
    slacks: np.ndarray

    def plus(self, length: float, step: "Point") -> "Point":
        return Point(self.rooms + length * step.rooms, self.slacks + length * step.slacks)

    @property
    def gap(self) -> float:
        return float(self.rooms @ self.slacks)


class CentralPath:
    """A point near the central path, which `advance` moves towards an equilibrium.

    Attributes:
        point: Where it stands.
        flows: Each player's coordinates.
        weights: Each sequence's weight on the path.
    """

    def __init__(
        self,
        form: KroneckerForm,
        tree: PublicTree | None,
        floors: Sequence[np.ndarray],
        providers: Sequence[Provider],
        threads: int,
    ) -> None:
        """Starts from the middle of the plans that are above the [hand, sequence] `floors`."""
        self.flows = flows = [Flows(form, player, floors[player]) for player in (0, 1)]
        self._system = NewtonSystem(form, tree, flows, providers, threads)
        centre = np.concatenate([each.centre.ravel() for each in flows])
        self._is_movable = np.concatenate([each.is_movable.ravel() for each in flows])
        self._base = np.where(self._is_movable, np.concatenate(floors, axis=None), centre)
        stakes = np.concatenate([form.stakes(p).repeat(form.sequences[p]) for p in (0, 1)])
        largest = stakes.max() or 1.0
        shares = np.maximum(stakes / largest, _LIGHTEST)
        self.weights = shares**_WEIGHT_POWER
        self._costs = np.zeros(len(centre))
        self._movable_weights = self.weights[self._is_movable]
        self._unit_regularisation = largest * shares[self._is_movable] ** 2
        self._failures = 0

        rooms = (centre - self._base)[self._is_movable]
        payoffs = np.abs(self._system.gradients(centre))[self._is_movable]
        least_mu = np.max(payoffs * rooms / self._movable_weights, initial=0)
        mu = _FIRST_SLACK * (least_mu or largest)
        self.point = Point(rooms, mu * self._movable_weights / rooms)

    def compile(self) -> None:
        """Loads or compiles the kernels that set-up has not run."""
        self._system.compile()

    def in_full(self, numbers: np.ndarray) -> np.ndarray:
        """Fills in zeros for the sequences that cannot move."""
        full = np.zeros(len(self._is_movable))
        full[self._is_movable] = numbers
        return full

    def by_player(self, vector: np.ndarray) -> list[np.ndarray]:
        """Returns each player's part of a vector, as a [hand, sequence] view."""
        system = self._system
        return [vector[system.halves[p]].reshape(system.flows[p].centre.shape) for p in (0, 1)]

    def plans(self) -> np.ndarray:
        """Returns both realization plans, as one vector."""
        return self._base + self.in_full(self.point.rooms)

    def restart(self, point: Point, costs: np.ndarray) -> None:
        """Goes back to an earlier point, in a game where each sequence also costs its player so."""
        self.point = point
        self._costs = costs
        self._failures = 0

    @property
    def mu(self) -> float:
        return self.point.gap / (self._movable_weights.sum() or 1)

    @property
    def falling_gap(self) -> float:
        """The gap if every product had followed μ."""
        return self.mu * self._movable_weights.sum()

    def _products_at(self, mu: float) -> np.ndarray:
        """Returns each room × slack on the path, at a value of μ."""
        return mu * self._movable_weights

    def _regularisations(self) -> np.ndarray:
        """Returns what each curvature gains, for each unit of regularisation."""
        return self._unit_regularisation

    def _longest(self, step: Point) -> float:
        """Returns the length, up to 2, at which a step takes a room, or `_OVERDRAFT` slacks."""
        rooms, slacks = self.point
        return -1 / min(np.min(step.rooms / rooms), np.min(step.slacks / slacks) / _OVERDRAFT, -0.5)

    def _step(
        self, changes: np.ndarray, residuals: np.ndarray | float, error: float, clock: Clock
    ) -> Point:
        """Finds the step that changes room × slack by `changes`, and cancels the `residuals`.

        Those are what the slacks lack of being true ones, up to a constant for each decision.
        """
        rooms, slacks = self.point
        values = self.in_full(changes / rooms) + residuals
        moved = self._system.solve(values, error, clock)[self._is_movable]
        return Point(moved, (changes - slacks * moved) / rooms)

    def _corrector(self, step: Point, aim: float, centring: float, clock: Clock) -> Point:
        """Finds what to add to a step, to raise the products that a length of `aim` leaves low."""
        point = self.point
        trial = point.plus(aim, step)
        on_path = self._products_at(self.mu * (1 - aim + aim * centring))
        lacking = np.maximum(_LEAST_PRODUCT * on_path - trial.rooms * trial.slacks, 0)
        # Where one factor has grown, the product is more sensitive than the system knows.
        growth = np.maximum(trial.rooms / point.rooms, trial.slacks / point.slacks).clip(1)
        changes = _OVERSHOOT / aim * lacking / np.sqrt(growth)
        return self._step(changes, 0.0, _CORRECTOR_ERROR, clock)

    def _lengthened(self, step: Point, centring: float, clock: Clock) -> Point:
        """Adds one corrector after another to a step, and returns the longest that it saw."""
        best = step
        longest = self._longest(step)
        for _ in range(_MOST_CORRECTORS):
            if longest > _LONG_ENOUGH:
                break
            step = step.plus(1, self._corrector(step, min(1, longest + _GAIN), centring, clock))
            length = self._longest(step)
            if length > longest:
                best = step
                longest = length
            elif length < _ASTRAY * longest:
                break
        return best

    def _next_point(self, regularisation: float, centring: float, clock: Clock) -> Point:
        point = self.point
        on_path = self.mu * self.weights
        on_path[self._is_movable] = self._products_at(self.mu)
        curvatures = point.slacks / point.rooms + _DAMPING * on_path[self._is_movable]
        curvatures += regularisation * self._regularisations()
        self._system.factor(self.in_full(curvatures), on_path, clock)

        residuals = self._system.gradients(self.plans()) - self._costs + self.in_full(point.slacks)
        changes = self._products_at(centring * self.mu) - point.rooms * point.slacks
        predictor = self._step(changes, residuals, _PREDICTOR_ERROR, clock)
        changes -= predictor.rooms * predictor.slacks
        step = self._step(changes, residuals, _CORRECTOR_ERROR, clock)
        step = self._lengthened(step, centring, clock)
        rooms, slacks = point.plus(min(1, _TO_THE_BOUNDARY * self._longest(step)), step)
        # Rooms must conserve flow, but a slack can be held back. The next step makes up for it.
        return Point(rooms, np.maximum(slacks, (1 - _TO_THE_BOUNDARY) * point.slacks))

    def advance(self, clock: Clock, centring: float = CENTRING) -> None:
        """Steps towards a share `centring` of μ, with as little regularisation as rounding allows.

        It stays where it is if it raises `Stalled` or `OutOfTime`.
        """
        while self.point.gap > 0 and self._failures < len(_REGULARISATIONS):
            # A breakdown of conjugate gradients shows in the point, which is checked.
            with contextlib.suppress(Indefinite), serial_blas(), np.errstate(all="ignore"):
                reached = self._next_point(_REGULARISATIONS[self._failures], centring, clock)
                if np.isfinite(reached.gap):
                    self.point = reached
                    return
            self._failures += 1
        raise Stalled
