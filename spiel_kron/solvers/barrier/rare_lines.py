"""The central path, followed on until the rare lines are solved too.

On the plain path every room × slack falls alike. A line that is reached about as seldom as μ is
then not solved at all. Here each product stops at a *limit*, which is in proportion to what rides
on its decision. So the common lines come to rest, and the path goes on into ever rarer ones.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spiel_kron.solvers.barrier.path import CENTRING, CentralPath, Point, Stalled
from spiel_kron.solvers.barrier.public_tree import PublicTree
from spiel_kron.solvers.soundness import Stakes
from spiel_kron.solvers.stopping import Clock
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.strategy_set import Provider

# A product within this factor of its limit has come to rest.
_AT_REST = 10
# The path then takes at most so many steps, until no room changes by more than this share.
_MOST_STEPS_AT_REST = 12
_SETTLED = 0.1
# It has stalled if μ has not halved in this many steps.
_PATIENCE = 60
# No limit is a smaller share of the largest stakes, or its square would underflow.
_LEAST_LIMIT = 1e-140


class Precision(NamedTuple):
    """Where the path comes to rest.

    Attributes:
        gap: The most that all the actions together may lose, in the game's units.
        by_decision: The most that one may lose, as a share of the stake at its decision.
        tremble: The least probability of an action, which may be 0.
    """

    gap: float
    by_decision: float
    tremble: float = 0.0


class RareLinePath(CentralPath):
    """A central path whose products come to rest at the limits of a `precision`."""

    def __init__(
        self,
        form: KroneckerForm,
        tree: PublicTree | None,
        floors: Sequence[np.ndarray],
        providers: Sequence[Provider],
        threads: int,
        precision: Precision,
    ) -> None:
        super().__init__(form, tree, floors, providers, threads)
        self.precision = precision
        self.stakes = Stakes(form, threads)
        self._treeplexes = form.treeplexes
        self._largest = max(form.stakes(player).max() for player in (0, 1)) or 1.0
        self.restart(self.point, self._costs)

    def restart(self, point: Point, costs: np.ndarray) -> None:
        super().restart(point, costs)
        self._mu = super().mu
        self._limits = self._find_limits()

    def _riding(self, player: int, plans: list[np.ndarray]) -> np.ndarray:
        """Returns each hand's stake at each decision. One that has none takes its parent's."""
        treeplex = self._treeplexes[player]
        stakes = self.stakes.against(player, plans[1 - player])
        stakes[:, 0] = np.where(stakes[:, 0] > 0, stakes[:, 0], self._largest)
        for generation in treeplex.generations:
            inherited = stakes[:, treeplex.parent_of[generation]]
            stakes[:, generation] = np.where(
                stakes[:, generation] > 0, stakes[:, generation], inherited
            )
        return stakes

    def _find_limits(self) -> np.ndarray:
        """Computes each movable sequence's limit, for the point where the path stands."""
        plans = self.by_player(self.plans())
        reach, stakes = (
            np.concatenate(both, axis=None)[self._is_movable]
            for both in (
                [plans[player][:, self._treeplexes[player].parent_of] for player in (0, 1)],
                [self._riding(player, plans) for player in (0, 1)],
            )
        )
        gap, by_decision, tremble = self.precision
        weights = self._movable_weights
        limits = np.minimum(gap * weights / weights.sum(), by_decision * reach * stakes)
        limits = np.maximum(limits, tremble * reach * self.point.slacks)
        return np.maximum(limits, _LEAST_LIMIT * self._largest)

    @property
    def mu(self) -> float:
        return self._mu

    def _products_at(self, mu: float) -> np.ndarray:
        return np.maximum(super()._products_at(mu), self._limits)

    def _regularisations(self) -> np.ndarray:
        """Regularises a rare line as much less as its products are smaller."""
        products = self._products_at(self._mu) / self._movable_weights
        return super()._regularisations() * products / products.max()

    def steps_to_rest(self, clock: Clock) -> Iterator[None]:
        """Advances until it has settled at its limits, or stalls. It yields after each step."""
        self._limits = self._find_limits()
        mus = [self._mu]
        steps_at_rest = 0
        while steps_at_rest < _MOST_STEPS_AT_REST:
            earlier = self.point.rooms
            try:
                self.advance(clock)
            except Stalled:
                return
            yield
            mus.append(self._mu)
            if (np.multiply(*self.point) < _AT_REST * self._limits).all():
                steps_at_rest += 1
                if np.allclose(self.point.rooms, earlier, rtol=_SETTLED, atol=0):
                    return
            if len(mus) > _PATIENCE and mus[-1] > mus[-_PATIENCE - 1] / 2:
                return

    def advance(self, clock: Clock, centring: float = CENTRING) -> None:
        weights = self._movable_weights
        is_falling = self._mu * weights > self._limits
        super().advance(clock, centring)
        rooms = self.in_full(self.point.rooms)
        for flows, *arrays in zip(
            self.flows, self.by_player(self._base), self.by_player(rooms), strict=True
        ):
            flows.conserve(*arrays)
        self.point = Point(rooms[self._is_movable], self.point.slacks)
        if is_falling.any():
            products = np.minimum(np.multiply(*self.point), _AT_REST * self._mu * weights)
            self._mu = min(self._mu, products[is_falling].sum() / weights[is_falling].sum())
        self._limits = self._find_limits()
