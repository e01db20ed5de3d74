"""A solution's figures and why its solve ended, as text."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from spiel_kron.api.report.descriptions import exploit_of, lock_text, resolving_of
from spiel_kron.app.cli.summaries.spots import with_spot
from spiel_kron.app.cli.summaries.text import printable
from spiel_kron.solutions.deterministic import DeterministicSolution
from spiel_kron.solutions.solution import Solution
from spiel_kron.spiel.policies.kronecker import KroneckerPolicy

_MOST_LOCKS_LISTED = 5
# An exploitability under this share of the pot earns the value no more decimals.
_FINEST_SHARE = 1e-8
# For each status: why the solve ended, and what to do next.
_ENDINGS = {
    "target": "the target is met. For a closer answer, lower --target",
    "iteration_limit": "stopped at --max-iterations. To get closer, raise it",
    "time_limit": "stopped at --time-limit. To get closer, raise it; --checkpoint keeps the work",
    "stalled": "rounding stopped all progress. Raise --target, or try another --dtype or --method",
    "stuck": "it stopped improving, and has no proof here. Raise --target, or try another --method",
    "interrupted": "stopped by Ctrl-C. With --checkpoint, the same command goes on from here",
    "failed": "HiGHS died or refused the program. Free some memory, or leave out --method lp",
    "unfinished": "saved during a solve. To go on, give this file to solve as --checkpoint",
    "evaluated": "a policy was judged as it stood, and not solved",
    "unknown": "the file does not say why the solve ended",
}
# The same, for the search for a deterministic strategy.
_SEARCH_ENDINGS = {
    "target": "no such strategy is better",
    "iteration_limit": "stopped at --max-moves. For a better one, raise it or change --seed",
    "time_limit": "stopped at --time-limit. For a better one, raise it or change --seed",
    "stalled": "the integer program could prove no more. Try another --seed",
    "interrupted": "stopped by Ctrl-C. For a better one, let it run",
}


class _Words(NamedTuple):
    """The words of a summary that depend on whether the game is poker."""

    unit: str  # follows an amount, so it starts with its space
    first_player: str
    whole: str  # what a percent is of


def _words(policy: KroneckerPolicy) -> _Words:
    adapter = policy.adapter
    if adapter.spot is None:
        return _Words("", "player 0", "the largest payoff")
    whole = "the pot" if adapter.pot == adapter.spot.pot else "the largest payoff"
    return _Words(" chips", adapter.spot.player_names[0], whole)


def _lock_lines(locks: Sequence[Any]) -> list[str]:
    """Lists the first few locks, and says what they mean for the figures."""
    texts = [printable(lock_text(lock)) for lock in locks[:_MOST_LOCKS_LISTED]]
    if more := len(locks) - len(texts):
        texts.append(f"and {more:,} more")
    texts += ["the figures above are those of the locked game"] if locks else []
    return [f"Locked          {text}" for text in texts]


def summarise(solution: Solution, *, with_strategy: bool = True) -> str:
    """Describes a solution's figures and why it ended, and if asked poker's first decision."""
    pot = solution.policy.adapter.pot
    unit, first_player, whole = _words(solution.policy)
    # Two digits more than the bounds settle.
    uncertainty = max(solution.exploitability, pot * _FINEST_SHARE)
    decimals = max(2, 2 - math.floor(math.log10(uncertainty)))
    value, second = (f"{payoff:z.{decimals}f}{unit}" for payoff in solution.payoffs)
    worth = f"Payoffs         {value} to {first_player} and {second} to IP, after rake"
    if solution.bounds:
        lower, upper = (f"{bound:z.{decimals}f}" for bound in solution.bounds)
        between = "in the cut game between" if solution.cut else "proved between"
        worth = f"Value           {value} to {first_player}, {between} {lower} and {upper}"
    share = f"{100 * solution.exploitability / pot:.3g}% of {whole}"
    if solution.exploitability_mbb is not None:
        share += f", {solution.exploitability_mbb:.3g} milli-big-blinds a hand"
    is_short = not (solution.converged or solution.status == "evaluated")
    shortfall = ", stopped short of the target" if is_short else ""
    lines = [
        worth,
        f"Exploitability  {solution.exploitability:.3g}{unit}, {share}",
        f"Iterations      {solution.iterations:,} in {solution.seconds:.2f} s{shortfall}",
        f"Status          {solution.status}: {_ENDINGS[solution.status]}",
    ]
    if solution.worst_loss is not None:
        of_what = "its pot" if solution.policy.adapter.spot else "its stake"
        lines.append(f"Worst decision  gives up {100 * solution.worst_loss:.2g}% of {of_what}")
    if solution.off_tree:
        lines.append("Off the tree    bets that it did not know were answered as the nearest size")
    lines += _lock_lines(solution.record.locks)
    lines += [f"Exploit         {sentence}" for sentence in exploit_of(solution)]
    lines += [f"Note            {sentence}" for sentence in resolving_of(solution)]
    return with_spot(solution.policy, lines, shown=(0, 1) if with_strategy else ())


def summarise_deterministic(solution: DeterministicSolution, *, with_strategy: bool = True) -> str:
    """Describes what a deterministic strategy guarantees and costs, and why its search ended."""
    unit, first_player, whole = _words(solution.policy)
    limit = "at most" if solution.player else "at least"
    price = f"{solution.price:.4g}{unit}, {100 * solution.price_of_pot:.3g}% of {whole}"
    if solution.price_of_value is not None:
        price += f", {100 * solution.price_of_value:.3g}% of the value"
    verdict = "so this is optimal" if solution.optimal else "or worse"
    lines = [
        f"Guaranteed      {limit} {solution.value:.6g}{unit} to {first_player}",
        f"Price           {price}",
        f"Best possible   {solution.bound:.6g}, {verdict}",
        f"Status          {solution.status}: {(_ENDINGS | _SEARCH_ENDINGS)[solution.status]}",
    ]
    return with_spot(solution.policy, lines, shown=[solution.player] if with_strategy else ())
