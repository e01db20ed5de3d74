"""Regret minimisation on gradients that come from outside the solver kernel."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from spiel_kron.kernels.tables import LEARN
from spiel_kron.solvers.certificate import Certifier
from spiel_kron.solvers.regret import RegretMinimiser, layout_for
from spiel_kron.solvers.rules import Rule
from spiel_kron.sparsifiers.providers import make_provider
from spiel_kron.sparsifiers.sparsification import Sparsification
from spiel_kron.structure.engine import replan, step
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.storage import Stored, stored_fixed

# Takes a player and both current plans, and gives that player's payoff for each sequence.
Gradient = Callable[[int, list[np.ndarray]], np.ndarray]


class ProvidedMinimiser(RegretMinimiser):
    """The same updates, on a layout without terms. Bounds still come from the form itself."""

    def __init__(
        self,
        form: KroneckerForm,
        rule: Rule,
        dtype: DTypeLike,
        threads: int | None,
        gradient: Gradient,
    ) -> None:
        self._gradient, self._whole_layout = gradient, layout_for(form.without_symmetries(), dtype)
        bare = KroneckerForm.of_terms(form.treeplexes, form.hands, (), form.fixed)
        super().__init__(bare, rule, dtype, threads)

    @functools.cached_property
    def _certifier(self) -> Certifier:
        return Certifier(self._whole_layout, stored_fixed(self._whole_layout), self._threads)

    def average(self) -> Stored:
        average = Stored(self._whole_layout)
        for player in (0, 1):
            average.write(player, self.read("average", player))
        return average

    def iterate(self, count: int) -> None:
        engine = self._engine
        start = np.concatenate([replan(0), replan(1)])
        updates = [step(player, LEARN, on_trunk=True, replan=True) for player in (0, 1)]
        for _ in range(count):
            positive, negative, start["decay"] = self.rule.discounts(
                np.float64(self.iterations + 1)
            )
            start["squared"] = self.rule.squared
            engine.run(self.state, start)
            plans = [engine.read_trunk(engine.work.plan, player).ravel() for player in (0, 1)]
            for player, update in enumerate(updates):
                values = self._gradient(player, plans).reshape(self.form.plan_shape(player))
                scales = self._whole_layout.hand_scales[player][:, None]
                engine.write_trunk(engine.work.values, player, values / scales)
                update["positive"], update["negative"] = positive, negative
                engine.run(self.state, update)
                plans[player] = engine.read_trunk(engine.work.plan, player).ravel()
            self.iterations += 1


def new_minimiser(
    form: KroneckerForm,
    rule: Rule,
    dtype: DTypeLike,
    threads: int | None,
    provider: str | Sparsification,
) -> RegretMinimiser:
    """On the Kronecker form, products and updates are fused in one kernel."""
    if provider == "kronecker":
        return RegretMinimiser(form, rule, dtype, threads)
    products = make_provider(form, provider, threads)
    return ProvidedMinimiser(
        form,
        rule,
        dtype,
        threads,
        lambda player, plans: products.gradient(player, plans[1 - player]),
    )
