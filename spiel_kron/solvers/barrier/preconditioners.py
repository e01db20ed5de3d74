"""Two ways to factor the Newton system [[−I, K], [Kᵀ, I]], or its part that matters most."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from spiel_kron.machine import available_memory
from spiel_kron.solvers.barrier.elimination import Elimination, Indefinite, terminal_matrix
from spiel_kron.solvers.barrier.flows import Flows
from spiel_kron.solvers.barrier.public_tree import PublicTree
from spiel_kron.solvers.barrier.selection import Influences, Selection
from spiel_kron.solvers.stopping import Clock
from spiel_kron.structure.form import KroneckerForm

# From step to step, the threshold of influence may move by this ratio.
_THRESHOLD_RATIO = 2**0.5
_LEAST_THRESHOLD = 0.05
# A step's products grow as this power of the threshold.
_PRODUCTS_POWER = 1.15
# Rough nanoseconds in one product: for each sequence, each number of the factors, and the calls.
_SEQUENCE_WORK = 25
_NUMBER_WORK = 1
_CALL_WORK = 100_000
_BYTES_PER_NUMBER = 8
# SuperLU keeps to the diagonal, which saves fill, unless that is under this share of its column.
_LEAST_PIVOT = 1e-6


class Preconditioner(Protocol):
    """An approximate inverse of each step's system, on the coordinates that are its `pivots`."""

    pivots: np.ndarray

    def factor(self, flows: Sequence[Flows], clock: Clock) -> None:
        """Prepares for the coordinates that the flows now have.

        Raises:
            Indefinite: The system is too ill-conditioned.
            OutOfTime: The clock was up first.
        """

    def solve(self, residual: np.ndarray) -> np.ndarray:
        """Applies the inverse to a vector over the pivots."""


class AlongTree:
    """Eliminates the coordinates of most influence along a public tree, and ignores the rest."""

    def __init__(self, form: KroneckerForm, tree: PublicTree, threads: int) -> None:
        self._tree = tree
        self._threads = threads
        hand_matrices = [term.hand_matrix.toarray() for term in form.terms]
        self._terminal_matrices = [terminal_matrix(matrix) for matrix in hand_matrices]
        self._squares = [np.square(matrix, out=matrix) for matrix in hand_matrices]
        self._sequences = sum(form.shape)
        widths = np.repeat(form.sequences, form.hands)
        sequences = np.array([split.sequence for split in tree.splits], np.int64)
        self._coordinates = sequences[:, None] + np.cumsum(widths) - widths  # [split, hand]
        self._elimination: Elimination | None = None
        self.pivots = np.empty(0, np.int64)
        self._threshold = 1.0
        self._products = 1  # since the last factoring

    def _select(self, influences: Influences) -> Selection:
        """Selects by the threshold with the least work, going by the last step's products."""

        def work(threshold: float) -> float:
            selection = influences.above(threshold)
            numbers = selection.numbers.sum()
            if _BYTES_PER_NUMBER * numbers > spare_bytes:
                return math.inf
            product = _SEQUENCE_WORK * self._sequences + _NUMBER_WORK * numbers + _CALL_WORK
            products = self._products * (threshold / self._threshold) ** _PRODUCTS_POWER
            return selection.work.sum() + products * product

        spare_bytes = available_memory() / 2  # The rest is for assembly.
        # The largest comes first, so that it is the choice if none fits.
        near = self._threshold * _THRESHOLD_RATIO ** np.array([1, 0, -1])
        self._threshold = min(np.maximum(near, _LEAST_THRESHOLD), key=work)
        return influences.above(self._threshold)

    def factor(self, flows: Sequence[Flows], clock: Clock) -> None:
        self._elimination = None  # Frees the old factors.
        influences = Influences(self._tree, [each.splits for each in flows], self._squares)
        selection = self._select(influences)
        self._elimination = Elimination(
            self._tree, self._terminal_matrices, influences, selection, self._threads, clock
        )
        self.pivots = self._coordinates[selection.pivots]
        self._products = 0

    def solve(self, residual: np.ndarray) -> np.ndarray:
        assert self._elimination is not None
        self._products += 1
        return self._elimination.solve(residual)


class SparseLU:
    """Factors the whole system with SuperLU. It needs no public tree, but writes out A."""

    def __init__(self, form: KroneckerForm) -> None:
        self.pivots = np.arange(sum(form.shape))
        self._payoffs = form.to_sparse()
        self._signs = sparse.diags_array(np.repeat([-1.0, 1.0], form.shape))

    def factor(self, flows: Sequence[Flows], clock: Clock) -> None:
        clock.require_time()
        coupling = flows[0].matrix().T @ self._payoffs @ flows[1].matrix()
        system = self._signs + sparse.block_array([[None, coupling], [coupling.T, None]])
        try:
            self._factors = linalg.splu(system.tocsc(), "MMD_AT_PLUS_A", _LEAST_PIVOT)
        except RuntimeError as error:  # SuperLU's word for a singular matrix
            raise Indefinite from error

    def solve(self, residual: np.ndarray) -> np.ndarray:
        return self._factors.solve(residual)
