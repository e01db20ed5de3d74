"""What a run of regret minimisation adds in order to refine: trembles, and when it may stop.

All of it follows from the run's checks, so a resumed run goes on as if it had never stopped.
"""

import math
from collections.abc import Sequence

from spiel_kron.errors import require_memory
from spiel_kron.solvers.cfr.memory import memory_needed
from spiel_kron.solvers.cfr.regret import RegretMinimiser
from spiel_kron.solvers.rules import Trembles
from spiel_kron.solvers.soundness import Soundness, Verdict
from spiel_kron.solvers.stopping import Check

# A first tremble is sized to cost this share of the target. Larger ones settle rare lines sooner.
_SHARE_OF_TARGET = 0.6
# A later one is this many times the largest that a first one can be, up to a limit.
_LATER = 10
_LARGEST_LATER = 0.002
# The first is halved if, short of the target, twice the iterations leave this much exploitability.
_MOST_LEFT = 0.7
# The later one falls faster from this many times the iterations that met the target.
_LONG_PAST_TARGET = 4
# A run gives up on soundness at this many times the iterations that met its target.
_PATIENCE = 40


class Refinement:
    """The trembles and the verdicts of one run, whose `minimiser` must be new."""

    def __init__(self, minimiser: RegretMinimiser, soundness: Soundness, target: float) -> None:
        layout = minimiser.stored_layout
        needed = memory_needed(layout, minimiser.rule, minimiser.dtype, minimiser.device.threads)
        values = layout.state_size * layout.dtype.itemsize  # for a verdict
        require_memory("This solve, with refine,", needed + values, "Use a smaller tree.")
        self._soundness = soundness
        self._target = target
        uniform = minimiser.bounds().exploitability
        self._trembles = Trembles(
            _SHARE_OF_TARGET * soundness.affordable_tremble(target, uniform),
            min(_LATER * soundness.affordable_tremble(math.inf, uniform), _LARGEST_LATER),
        )
        self._met: tuple[int, Verdict] | None = None  # with its iteration

    def _at_target(self, checks: Sequence[Check]) -> float:
        """Returns the iteration that first met the target, or infinity."""
        met = (c for c in checks if c.scheduled and c.bounds.exploitability <= self._target)
        return min((check.iterations for check in met), default=math.inf)

    def trembles(self, checks: Sequence[Check]) -> Trembles:
        """Returns the trembles for the iterations after these checks.

        Each kind is lowered if it may be what keeps the run from its goal.
        """
        first, later = self._trembles
        scheduled = [check for check in checks if check.scheduled]
        if not scheduled:
            return self._trembles
        mark = scheduled[0]
        for check in scheduled:
            if check.iterations >= 2 * mark.iterations:
                enough = max(self._target, _MOST_LEFT * mark.bounds.exploitability)
                first /= 2 if check.bounds.exploitability > enough else 1
                mark = check
        overrun = scheduled[-1].iterations / (_LONG_PAST_TARGET * self._at_target(checks))
        return Trembles(first, later / math.sqrt(max(1, overrun)))

    def goes_on(self, minimiser: RegretMinimiser, checks: Sequence[Check]) -> bool:
        """Tells whether a run that has just met its target is unsound, and may yet mend."""
        if minimiser.iterations >= _PATIENCE * self._at_target(checks):
            return False
        verdict = self._soundness.judge(minimiser.strategies(), in_full=False)
        if verdict.is_met:
            self._met = minimiser.iterations, verdict
        return not verdict.is_met

    def verdict(self, minimiser: RegretMinimiser) -> Verdict:
        """Judges every decision of the average strategies as they stand."""
        if self._met and self._met[0] == minimiser.iterations:
            return self._met[1]
        return self._soundness.judge(minimiser.strategies())
