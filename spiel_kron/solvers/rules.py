"""The CFR family: each member is a way to discount regrets and to weight the average.

To add a member, put its `Rule` in `RULES`, and list it in `api.methods.METHODS` and in
docs/solving.md. The kernels know a rule only by the factors from `Rule.discounts`, which
`cfr.regret._schedules` writes into their steps, and by its other fields. So a new way
to discount needs only a change to `discounts`. A new way to turn regrets into play needs one to
`kernels.decisions` and to its CUDA twin, or can be tried in NumPy as an `UpdateRule`.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from spiel_kron.kernels.tables import NO_AVERAGING

# A thinned rule's stride grows by `_STRIDE_GROWTH` after each `_THINNING_PERIOD` iterations.
_THINNING_PERIOD = 512
_STRIDE_GROWTH = 2
# Past this, looking ahead saves fewer iterations than it costs.
_LOOKAHEAD_ITERATIONS = 100
# Caps a power of the iteration, since infinity over infinity would be NaN.
_LARGEST_POWER = 1e300


def _discount(t: Any, power: float, damping: float) -> Any:
    """Returns t^power / (t^power + damping), or 1 for a power of +∞ and 0 for one of −∞."""
    if math.isinf(power):
        return float(power > 0)
    with np.errstate(over="ignore"):
        grown = np.minimum(t**power, _LARGEST_POWER)
    return grown / (grown + damping)


@dataclass(frozen=True)
class Rule:
    """An update rule: discounted CFR (Brown and Sandholm, AAAI 2019), with the others as limits.

    Iterations count from 1. Iteration t adds its regrets to the totals, and then discounts those.

    Attributes:
        alpha: Positive regrets are multiplied by t^alpha / (t^alpha + damping). With `math.inf`
            they are kept whole.
        beta: The rest are multiplied by t^beta / (t^beta + negative_damping). With `-math.inf`
            they are reset to zero, as in CFR+.
        gamma: Iteration t's plan counts t^gamma in the average: 0 is uniform, and 1 linear.
        damping: See `alpha`. The paper has 1, and more forgets early regrets faster.
        predictive: Whether to play as if the last regrets were about to recur (Farina, Kroer and
            Sandholm, AAAI 2021). It takes a third state array.
        negative_damping: See `beta`. The paper has 1.
        squared: Whether to play in proportion to the squares of the positive regrets, which is
            matching under a polynomial potential (Hart and Mas-Colell, 2001).
        averages_late: Whether to average player 0's plan from after its update, which saves a
            pass. OpenSpiel takes the one from before.
        stride: Only iterations that are multiples of this join the average, which saves passes
            over memory.
        thinned: Whether the stride grows as the run goes on, so that 16 bits can hold what each
            plan adds. A minimiser in float16 sets this itself.
        early_negative_damping: In place of `negative_damping` in every round but the last.
        early_boost: In those rounds, an iteration's positive regrets count this many times. It
            must be at least 1.
        lookahead: In the second round, a decision passes this share of its value up as if it
            already played the strategy that it has just learnt. So earlier decisions need not
            wait an iteration to hear of a better line. That pays only early in a run, so it ends
            after `_LOOKAHEAD_ITERATIONS`.
    """

    alpha: float
    beta: float
    gamma: float
    damping: float = 1
    predictive: bool = False
    negative_damping: float = 1
    squared: bool = False
    averages_late: bool = False
    stride: int = 1
    thinned: bool = False
    early_negative_damping: float | None = None
    early_boost: float = 1
    lookahead: float = 0

    @property
    def array_count(self) -> int:
        """How many numbers a minimiser keeps for each hand and sequence."""
        return 3 if self.predictive else 2

    def discounts(self, t: Any) -> tuple[Any, Any, Any]:
        """Computes the three factors of iteration t, or of each in an array of iterations.

        Returns:
            The factor on positive regrets, that on the rest, and the average's decay, as in
            average = decay × average + plan. The decay is `NO_AVERAGING` where the plan is left
            out. Each broadcasts against `t`.
        """
        stride = self.stride
        if self.thinned:
            stride = stride + _STRIDE_GROWTH * (t // _THINNING_PERIOD)
        # The average is held in proportion to its latest plan, so that it cannot overflow.
        last_averaged = np.maximum(t - stride, 1)
        decay = np.where(t % stride, NO_AVERAGING, (last_averaged / t) ** self.gamma)
        positive = _discount(t, self.alpha, self.damping)
        negative = _discount(t, self.beta, self.negative_damping)
        return positive, negative, decay

    def early_negative(self, t: Any) -> Any:
        """Computes the second of the `discounts`, for every round but the last."""
        return _discount(t, self.beta, self.early_negative_damping or self.negative_damping)

    def lookahead_at(self, t: Any) -> Any:
        """Returns iteration t's `lookahead`."""
        return self.lookahead * (t <= _LOOKAHEAD_ITERATIONS)


RULES = {
    # The paper has (1.5, 0, 2) and none of the rest. This is faster: docs/benchmarks.md.
    "dcfr": Rule(
        alpha=1.4,
        beta=0,
        gamma=3.3,
        damping=1.5,
        negative_damping=4,
        squared=True,
        averages_late=True,
        stride=2,
        early_negative_damping=1.5,
        early_boost=1.25,
        lookahead=0.5,
    ),
    "cfr": Rule(alpha=math.inf, beta=math.inf, gamma=0),
    "cfr+": Rule(alpha=math.inf, beta=-math.inf, gamma=1),
    "lcfr": Rule(alpha=1, beta=1, gamma=1),
    "pcfr+": Rule(alpha=math.inf, beta=-math.inf, gamma=2, predictive=True),
}

# Finds the near-equilibrium that the linear program and the deterministic search start from.
# It is as fast as the default at the accuracy that they need.
WARM_START = Rule(alpha=1.5, beta=0, gamma=5, damping=2)
