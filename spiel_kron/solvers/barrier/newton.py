"""Solves the Newton system of the barrier method.

A step is the saddle point of Δxᵀ A Δy + gᵀΔx − ½ Δxᵀ D0 Δx − hᵀΔy + ½ Δyᵀ D1 Δy, over steps that
conserve flow. With Δx = N0 u and Δy = N1 v as in `flows`, and K = N0ᵀ A N1, that is

    −u + K v = −N0ᵀ g        Kᵀ u + v = N1ᵀ h.

Products with K are cheap, so conjugate gradients solve it, with the large entries of K factored as
a preconditioner. Neither matrix is definite, but both are symmetric, which is all that the
recurrence needs (Freund and Nachtigal, 1994). Vectors hold player 0's numbers and then player 1's.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from spiel_kron.kernels.barrier import conjugate
from spiel_kron.solvers.barrier.elimination import compile_kernels
from spiel_kron.solvers.barrier.flows import Flows
from spiel_kron.solvers.barrier.preconditioners import AlongTree, Preconditioner, SparseLU
from spiel_kron.solvers.barrier.public_tree import PublicTree
from spiel_kron.solvers.barrier.threads import for_each
from spiel_kron.solvers.stopping import Clock
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.strategy_set import Provider

_Result = TypeVar("_Result")

_SIGNS = -1.0, 1.0  # of each player's part of the diagonal
_MOST_PRODUCTS = 400  # in one solve
# Threads repay their waking only above this many sequences.
_SEQUENCES_WORTH_THREADS = 10_000


class NewtonSystem:
    """The Newton systems of one game, one after another.

    Attributes:
        flows: Each player's coordinates.
        halves: Where each player's numbers lie in a vector.
    """

    def __init__(
        self,
        form: KroneckerForm,
        tree: PublicTree | None,
        flows: Sequence[Flows],
        providers: Sequence[Provider],
        threads: int,
    ) -> None:
        """`providers` has one for each player, so that the two can multiply at once."""
        self.flows = flows
        self.halves = slice(form.shape[0]), slice(form.shape[0], None)
        self._providers = providers
        self._threads = threads if sum(form.shape) > _SEQUENCES_WORTH_THREADS else 1
        self._signs = np.repeat(_SIGNS, form.shape)
        self._error_weights = np.ones(sum(form.shape))
        self._preconditioner: Preconditioner = (
            AlongTree(form, tree, self._threads) if tree else SparseLU(form)
        )

    def compile(self) -> None:
        """Loads or compiles the kernels that set-up has not run."""
        compile_kernels()
        for flows in self.flows:
            flows.compile()
        nothing = np.zeros(0)
        state = conjugate.State(*[nothing] * 6)
        conjugate.move(state, 0.0, 0.0, nothing)
        conjugate.turn(state, 0.0, 0.0)
        conjugate.finish(0.0, nothing, nothing)

    def gradients(self, plans: np.ndarray) -> np.ndarray:
        """Computes each sequence's payoff to its own player."""
        return np.concatenate(
            [self._providers[p].gradient(p, plans[self.halves[1 - p]]) for p in (0, 1)]
        )

    def factor(self, curvatures: np.ndarray, on_path: np.ndarray, clock: Clock) -> None:
        """Prepares to solve. Raises as its factoring does.

        Args:
            curvatures: The diagonals of D0 and D1.
            on_path: Each room × slack on the path. Errors are measured against its square root.
            clock: A limit on the time.
        """
        self._error_weights = 1 / on_path
        for flows, half in zip(self.flows, self.halves, strict=True):
            flows.balance(curvatures[half])
        self._preconditioner.factor(self.flows, clock)

    def _for_both(self, work: Callable[[int], _Result]) -> list[_Result]:
        """Calls `work` for both players, at once if that pays."""
        return for_each(work, (0, 1), self._threads)

    def _multiply(self, direction: np.ndarray) -> tuple[list[np.ndarray], float]:
        """Returns each player's half of the system times a direction, and its curvature there."""

        def half(player: int) -> tuple[np.ndarray, float]:
            opposing = self.flows[1 - player].spread(direction[self.halves[1 - player]])
            values = self._providers[player].gradient(player, opposing)
            product = self.flows[player].collect(values)
            own = direction[self.halves[player]]
            return product, conjugate.finish(_SIGNS[player], own, product)

        products, curvatures = zip(*self._for_both(half), strict=True)
        return list(products), sum(curvatures)

    def _conjugate_gradients(self, residual: np.ndarray, error: float, clock: Clock) -> np.ndarray:
        """Solves for a right side, which is overwritten, with at least one product.

        Off its pivots the preconditioner is only a sign, so it is applied as a correction to that.
        The residual swings widely. So the answer is a running blend of the iterates, each mixed in
        by the share that leaves the least error (Zhou and Walker, 1994).
        """
        solution, smoothed, direction = np.zeros((3, len(residual)))
        if not residual.any():
            return solution
        vectors = solution, residual, smoothed, residual.copy(), direction, self._error_weights
        states = [conjugate.State(*(vector[half] for vector in vectors)) for half in self.halves]
        pivots = self._preconditioner.pivots
        pivot_signs = self._signs[pivots]

        def turn(player: int) -> None:
            conjugate.turn(states[player], kept, _SIGNS[player])

        def move(player: int) -> conjugate.Sums:
            return conjugate.move(states[player], blend, length, products[player])

        signed_squares = residual @ (self._signs * residual)
        earlier = math.inf
        blend = 0.0
        for _ in range(_MOST_PRODUCTS):
            clock.require_time()
            at_pivots = residual[pivots]
            correction = self._preconditioner.solve(at_pivots) - pivot_signs * at_pivots
            current = signed_squares + at_pivots @ correction
            kept = current / earlier
            self._for_both(turn)
            direction[pivots] += correction
            products, curvature = self._multiply(direction)
            length = current / curvature
            first, second = sums = self._for_both(move)
            total = conjugate.Sums(*np.sum(sums, axis=0))
            blend = total.across / total.apart
            if not total.smoothed - blend * total.across > error**2 * len(residual):
                break
            signed_squares = second.plain - first.plain
            earlier = current
        return smoothed + blend * (solution - smoothed)

    def solve(self, values: np.ndarray, error: float, clock: Clock) -> np.ndarray:
        """Computes both players' steps for the linear terms g and h, which are overwritten.

        It stops once the slacks are off by a share `error`, in the root mean square, or after
        `_MOST_PRODUCTS`. Either way the steps conserve flow, and the next one mends the slacks.
        """
        flows = self.flows
        halves = self.halves
        self._for_both(lambda p: flows[p].collect(values[halves[p]]))
        coordinates = self._conjugate_gradients(self._signs * values, error, clock)
        return np.concatenate(self._for_both(lambda p: flows[p].spread(coordinates[halves[p]])))
