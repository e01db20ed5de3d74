"""Runs the barrier method for `solve`, and judges each of its points by best responses."""

import math
from collections.abc import Callable

import numpy as np

from spiel_kron.engines.devices import CPU, Cuda, Device
from spiel_kron.kernels.cfr.tables import FREE
from spiel_kron.machine import available_threads
from spiel_kron.products.providers import ProviderLike, make_provider
from spiel_kron.solvers.barrier import cost
from spiel_kron.solvers.barrier.path import CENTRING, CentralPath, Stalled
from spiel_kron.solvers.barrier.public_tree import PublicTree
from spiel_kron.solvers.barrier.rare_lines import Precision, RareLinePath
from spiel_kron.solvers.contract import Solver
from spiel_kron.solvers.judge import Judge, better_of
from spiel_kron.solvers.stopping import Check, Clock, Limits, Outcome, OutOfTime, Progress, Status
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.strategy_set import Provider

# The method has stalled if its exploitability has not halved in this many steps.
_PATIENCE = 40
# A point lags if its proved gap is this many times the path's. Then μ waits for it.
_LAG = 10
# While it lags on end, the method has only this many steps to halve its exploitability.
_LONGEST_WAIT = 12


def means_of(
    form: KroneckerForm, provider: ProviderLike = None, device: Device = CPU
) -> tuple[list[Provider], int]:
    """Returns what a path works with: a provider for each player, and a number of threads."""
    if provider in (None, "kronecker") and not isinstance(device, Cuda):
        providers = [make_provider(form, provider, Device(threads=1)) for _ in (0, 1)]
    else:
        providers = [make_provider(form, provider, device)] * 2
    return providers, 1 if isinstance(device, Cuda) else device.threads or available_threads()


class BarrierSolver(Solver):
    """Follows the central path until the best strategies seen meet a target.

    Attributes:
        judge: What proves their bounds.
        path: The iteration.
        best: Each player's best strategy so far.
        checks: The bounds after each step.
    """

    def __init__(
        self,
        form: KroneckerForm,
        target: float = 0.0,
        device: Device = CPU,
        provider: ProviderLike = None,
        tree: PublicTree | None = None,
    ) -> None:
        """Without the form's public `tree`, finds that or raises as `cost.suitable_tree` does."""
        self._tree = tree or cost.suitable_tree(form)
        self._target = target
        self._device = device
        self._means = means_of(form, provider, device)
        self.judge = Judge(form, device.threads)
        self.path = CentralPath(form, self._tree, self.judge.floors, *self._means)
        self.best = self.judge.certified_pair(self.path.by_player(self.path.plans()))
        self.checks: list[Check] = []
        self._steps_lagging = 0

    def compile(self, limits: Limits | None = None) -> None:
        """Loads or compiles the kernels that set-up has not run, and gives the estimate."""
        self.path.compile()
        cost.announce(self.judge.form)

    def rare_line_path(self, precision: Precision) -> RareLinePath:
        """Returns another path of the same game, which goes on into its rare lines."""
        return RareLinePath(self.judge.form, self._tree, self.judge.floors, *self._means, precision)

    def restricted(self, player: int, allowed: np.ndarray) -> "BarrierSolver":
        """Returns a new solver, for the game in which a player has only some free actions."""
        form = self.judge.form
        fixed = list(form.written_fixed)
        given = fixed[player]
        if given is None:
            given = np.full(allowed.shape, FREE)
        fixed[player] = np.where(allowed | (given != FREE), given, 0.0)
        smaller = KroneckerForm(form.skeletons, form.hands, form.rounds, (fixed[0], fixed[1]))
        return BarrierSolver(smaller, device=self._device, tree=self._tree)

    def _check(self, clock: Clock) -> None:
        bounds = self.judge.bounds(self.best)
        self.checks.append(Check(len(self.checks), clock.spent(), bounds, scheduled=True))

    def _has_stalled(self) -> bool:
        gaps = [check.bounds.exploitability for check in self.checks]
        steps = _LONGEST_WAIT if self._steps_lagging > _LONGEST_WAIT else _PATIENCE
        return len(gaps) > steps and gaps[-1] > gaps[-steps - 1] / 2

    def _advance(self, clock: Clock) -> None:
        """Takes a step, and judges the point that it reaches."""
        path = self.path
        path.advance(clock, 1.0 if self._steps_lagging else CENTRING)
        found = self.judge.certified_pair(path.by_player(path.plans()))
        self.best = better_of(found, self.best)
        self._check(clock)
        lags = 2 * self.judge.bounds(found).exploitability > _LAG * path.point.gap
        self._steps_lagging = self._steps_lagging + 1 if lags else 0

    def follow(self, limits: Limits, clock: Clock, report: Callable[[Progress], None]) -> Status:
        """Steps until a limit is met, and returns why it stopped. It can be called again."""
        if not self.checks:
            self._check(clock)
        first = self.checks[0].bounds.exploitability
        while True:
            steps = self.checks[-1].iterations
            bounds = self.checks[-1].bounds
            if limits.is_met_by(bounds) or not bounds.exploitability:
                return "target"
            if steps >= limits.iterations:
                return "iteration_limit"
            if self._has_stalled():
                return "stalled"
            # Each digit takes about as long as the last.
            digits = math.log(first / limits.target) if limits.target else math.inf
            report(Progress(steps, bounds, math.log(first / bounds.exploitability) / digits))
            try:
                self._advance(clock)
            except Stalled:
                return "stalled"
            except OutOfTime:
                return clock.why_up() or "time_limit"

    def run(self, limits: Limits, clock: Clock, report: Callable[[Progress], None]) -> Outcome:
        """Stops at the target even under another limit, since little is left to gain past it."""
        status = self.follow(Limits(self._target, limits.iterations), clock, report)
        return self.judge.outcome(self.best, status, self.checks, complete=True)
