"""The sparsified linear program of a game, or of a restriction of it (Farina and Sandholm, 2022).

    maximise e1ᵀv   subject to   Âᵀx + V w − E1ᵀv ≥ 0,   Uᵀx − Mᵀw = 0,   E0 x = e0,   x ≥ 0

The duals of the first rows are player 1's strategy. Variables are probabilities times their
hands' weights, which moves the weights out of the matrix and into e0 and e1.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from spiel_kron.engines.devices import CPU, Device
from spiel_kron.products.kronecker import KroneckerProvider
from spiel_kron.solvers.lp.restriction import Restriction, free_actions, restrict
from spiel_kron.solvers.stopping import Clock
from spiel_kron.sparsifiers.elimination import eliminate
from spiel_kron.sparsifiers.sparsification import Sparsification
from spiel_kron.structure.form import KroneckerForm

# The smallest payoff of note in a term is this quantile of its payoffs' sizes.
_SMALL_PAYOFF_QUANTILE = 0.25


@dataclass(frozen=True)
class LinearProgram:
    """A linear or integer program: maximise costs @ columns + offset, within the bounds.

    The columns are the maximiser's variables x, a value v for each of the opponent's decisions,
    and the sparsification's unknowns w. There is a row for each of the opponent's variables, then
    for each of the maximiser's decisions, and then for each unknown.

    Attributes:
        sides: How the maximiser's variables, and then the opponent's, give their plans.
        matrix: The constraints' coefficients, [row, column].
        costs: The objective's coefficients.
        offset: The objective's constant.
        lower: Each column's lower bound.
        upper: Each column's upper bound.
        row_lower: The lower bounds on matrix @ columns.
        row_upper: The upper bounds on it.
        objective_scale: What 1 in the objective is worth in the game.
        integral: A mask of the columns that must be integers, if any must.
    """

    sides: tuple[Restriction, Restriction]
    matrix: sparse.csc_array
    costs: np.ndarray
    offset: float
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    objective_scale: float
    integral: np.ndarray | None = None


def _balanced(factors: Sparsification) -> Sparsification:
    """Scales each chain of unknowns so that its entries in u and in v are of one size."""
    if not factors.m.shape[0]:
        return factors
    count, chains = csgraph.connected_components(factors.m, directed=False)
    sizes = np.zeros((2, count))
    for largest, factor in zip(sizes, (factors.u, factors.v), strict=True):
        np.maximum.at(largest, chains[factor.indices], np.abs(factor.data))
    # A chain that is absent from either factor is left as it is.
    in_u, in_v = np.where(sizes.all(axis=0), sizes, 1)
    scales = np.sqrt(in_u / in_v)[chains]
    u = factors.u @ sparse.diags_array(1 / scales)
    v = factors.v @ sparse.diags_array(scales)
    return Sparsification(factors.a_hat, u, factors.m, v)


class ProgramBuilder:
    """A builder of one form's linear programs, for either player and any restriction.

    Attributes:
        form: The game.
        provider: Products with its payoff matrix.
        weights: [player][hand]: each hand's weight in the hand matrices, over the heaviest's. A
            hand that has none gets 1.
        objective_scale: What the payoffs are divided by.
    """

    def __init__(self, form: KroneckerForm, factors: Sparsification, device: Device = CPU) -> None:
        self.form = form
        self.provider = KroneckerProvider(form, device)
        self._factors = factors
        self.weights = []
        for player in (0, 1):
            sizes = np.max([term.hand_matrix.row_sums(player) for term in form.terms], axis=0)
            self.weights.append(np.where(sizes > 0, sizes / (sizes.max() or 1), 1.0))
        # Between the two heaviest hands, the smallest payoff of note is then about 1.
        smallest = [
            abs(term.hand_matrix.tosparse()).max()
            * np.quantile(np.abs(term.skeleton_matrix.data), _SMALL_PAYOFF_QUANTILE)
            for term in form.terms
            if term.skeleton_matrix.nnz
        ]
        self.objective_scale = float(max(smallest, default=0)) or 1.0

    def build(
        self,
        player: int,
        allowed: Sequence[np.ndarray] | None = None,
        *,
        denominator: int | None = None,
        clock: Clock | None = None,
    ) -> LinearProgram:
        """Builds the program in which `player` maximises.

        Args:
            player: The maximiser.
            allowed: [player][hand, sequence]: masks of the actions that may be played. By default
                all the free ones may.
            denominator: If given, the maximiser's variables are probabilities times this, and not
                times their hands' weights, so that they can be required to be integers.
            clock: A limit on the time to build it.

        Raises:
            OutOfTime: The clock was up before the program was built.
        """
        allowed = allowed or [free_actions(self.form, 0), free_actions(self.form, 1)]
        opponent = 1 - player
        scales = self.weights[player]
        if denominator:
            scales = np.full(self.form.hands[player], denominator)
        first = restrict(self.form, player, allowed[player], scales)
        second = restrict(self.form, opponent, allowed[opponent], self.weights[opponent])

        # The maximiser's payoffs between the two sides' variables are rows @ whole @ columns.T.
        rows = first.expansion.T.tocsr() * ((-1 if player else 1) / self.objective_scale)
        columns = second.expansion.T.tocsr()
        whole = self._factors
        if player:
            whole = Sparsification(whole.a_hat.T, whole.v, whole.m.T.tocsr(), whole.u)
        a_hat = sparse.csr_array(rows @ whole.a_hat @ columns.T)
        factors = _balanced(Sparsification(a_hat, rows @ whole.u, whole.m, columns @ whole.v))
        factors = eliminate(factors, (clock or Clock()).require_time)

        matrix = sparse.block_array(
            [
                [factors.a_hat.T, -second.flow.T, factors.v],
                [first.flow, None, None],
                [factors.u.T, None, -factors.m.T],
            ],
            format="csc",
        )
        # The constant part of the opponent's plan goes to the objective, and that of the
        # maximiser's to the rows' bounds.
        against_constant = self.provider.gradient(player, second.constant)
        earned = first.expansion.T @ against_constant / self.objective_scale
        conceded = columns @ self.provider.gradient(opponent, first.constant) / self.objective_scale
        zeros = np.zeros(factors.m.shape[0])
        equalities = np.concatenate([first.supply, zeros])
        return LinearProgram(
            (first, second),
            matrix,
            costs=np.concatenate([earned, second.supply, zeros]),
            offset=float(first.constant @ against_constant) / self.objective_scale,
            lower=np.where(np.arange(matrix.shape[1]) < len(first.indices), 0, -np.inf),
            upper=np.full(matrix.shape[1], np.inf),
            row_lower=np.concatenate([conceded, equalities]),
            row_upper=np.concatenate([np.full(len(conceded), np.inf), equalities]),
            objective_scale=self.objective_scale,
        )
