"""A game's tree and structure, for `spiel-kron inspect`."""

from typing import Any

from spiel_kron.app.cli.summaries.spots import spot_lines
from spiel_kron.app.cli.summaries.text import aligned
from spiel_kron.layout.layout import layout_for
from spiel_kron.poker.cards.deck import streets_of
from spiel_kron.poker.declaration import form_of
from spiel_kron.poker.game import Poker
from spiel_kron.poker.spot import Spot
from spiel_kron.poker.tree.betting import FIRST_SIZE, Node
from spiel_kron.solvers.cfr.memory import memory_needed
from spiel_kron.solvers.methods import DTYPES, default_method
from spiel_kron.solvers.rules import RULES
from spiel_kron.spiel.adapter import GameAdapter
from spiel_kron.structure.form import KroneckerForm
from spiel_kron.structure.rounds import Term

_MOST_TERMS_LISTED = 30
# In float32, a regret and an average for each hand and action.
_BYTES_PER_NUMBER = 8
# On two cores: the seconds of an iteration for each of those, and the usual iterations to 0.1%.
_SECONDS_PER_NUMBER = 1.3e-9
_ITERATIONS = (70, 250)


def _term_facts(term: Term) -> dict[str, Any]:
    return {"kind": term.kind, "terminals": term.skeleton_matrix.nnz, "nnz": term.hand_matrix.nnz}


def _form_facts(form: KroneckerForm) -> dict[str, Any]:
    """Returns a form's sizes and terms, its default method, and that one's bytes by dtype."""
    method = default_method(form)
    return {
        "structured": form.structured,
        "hands": form.hands,
        "sequences": form.sequences,
        "shape": form.shape,
        "nnz": form.nnz,
        "stored": form.stored,
        "terms": form.measure_terms(_term_facts),
        "method": method,
        "solve_bytes": {
            dtype: memory_needed(layout_for(form, dtype), RULES[method], dtype) for dtype in DTYPES
        },
    }


def _first_decisions(spot: Poker, street: int) -> list[Node]:
    """Lists each player's first decision on a street, and first against a bet."""
    decisions = [node for node in spot.tree.nodes if node.children and node.street == street]
    first: dict[tuple[bool, int], Node] = {}
    for node in sorted(decisions, key=lambda node: (sum(node.wagers), len(node.path()))):
        first.setdefault((node.wagers[0] != node.wagers[1], node.player), node)
    return [first[key] for key in sorted(first)]


def _decision_facts(spot: Poker, node: Node) -> dict[str, Any]:
    facing = max(node.wagers)
    actions = []
    for action, child in node.children.items():
        share = (max(child.wagers) - facing) / (spot.pot + 2 * facing)
        actions.append(child.label + (f" ({share:.0%})" if action >= FIRST_SIZE else ""))
    return {"line": node.line(), "player": node.player, "actions": actions}


def _poker_facts(spot: Poker) -> dict[str, Any]:
    """Returns each street's lines, memory and first decisions, and the rough time of a solve."""
    layout = layout_for(form_of(spot), "float32")
    streets = []
    for street, round_layout in enumerate(layout.rounds):
        nodes = [node for node in spot.tree.nodes if node.street == street]
        vectors = (round_layout.chunks * round_layout.owned_row_counts.sum(axis=0)).sum()
        streets.append(
            {
                "name": streets_of(spot.board)[street]
                if isinstance(spot, Spot)
                else f"deal {street}",
                "boards": form_of(spot).rounds[street].boards,
                "decisions": sum(bool(node.children) for node in nodes),
                "lines": sum(bool(node.ending) for node in nodes),
                "bytes": int(vectors) * layout.lanes * _BYTES_PER_NUMBER,
                "first_decisions": [
                    _decision_facts(spot, n) for n in _first_decisions(spot, street)
                ],
            }
        )
    seconds = [count * layout.state_size * _SECONDS_PER_NUMBER for count in _ITERATIONS]
    return {"streets": streets, "rough_seconds": seconds}


def inspect_game(adapter: GameAdapter) -> dict[str, Any]:
    """Returns the facts of a game's form and, if it is poker, of its tree."""
    facts = _form_facts(adapter.form)
    return facts | _poker_facts(adapter.spot) if adapter.spot else facts


def _duration(seconds: float) -> str:
    return f"{seconds / 60:,.0f} min" if seconds >= 120 else f"{float(f'{seconds:.2g}'):g} s"


def _describe_poker(spot: Poker, facts: dict[str, Any]) -> list[str]:
    """Returns the lines for the rough time, the table of streets, and their first decisions."""
    least, most = (_duration(max(seconds, 0.01)) for seconds in facts["rough_seconds"])
    rows = [["Street", "Boards", "Decisions", "Lines that end", "MB in float32"]]
    choices = []
    for street in facts["streets"]:
        counts = (f"{street[name]:,}" for name in ("boards", "decisions", "lines"))
        rows.append([street["name"], *counts, f"{street['bytes'] / 1e6:,.2f}"])
        for decision in street["first_decisions"]:
            where = f"after {decision['line']}" if decision["line"] else "first"
            player = spot.player_names[decision["player"]]
            choices += [
                f"{street['name']}, {player} {where}:",
                "  " + ", ".join(decision["actions"]),
            ]
    return [
        f"Rough time      {least} to {most}, for 0.1% on two cores",
        "",
        aligned(rows),
        "",
        *choices,
    ]


def _terms_table(terms: list[dict[str, Any]]) -> str:
    """Returns a table of the first terms, and says how many more there are."""
    rows = [[f"Terms ({len(terms)})", "Terminals", "Hand pairs"]]
    for term in terms[:_MOST_TERMS_LISTED]:
        rows.append([term["kind"], f"{term['terminals']:,}", f"{term['nnz']:,}"])
    table = aligned(rows)
    if len(terms) > _MOST_TERMS_LISTED:
        table += f"\nand {len(terms) - _MOST_TERMS_LISTED:,} more; --json lists them all"
    return table


def describe_inspection(adapter: GameAdapter, facts: dict[str, Any]) -> str:
    """Returns what `inspect_game` found, as text for the terminal."""
    hands = facts["hands"]
    sequences = facts["sequences"]
    rows, columns = facts["shape"]
    reduction = facts["nnz"] / facts["stored"]
    memory = ", ".join(
        f"{size / 1e6:,.2f} MB in {dtype}" for dtype, size in facts["solve_bytes"].items()
    )
    lines = [
        f"Hands           {hands[0]:,} and {hands[1]:,}",
        f"Sequences       {sequences[0]:,} and {sequences[1]:,} for each hand, "
        "the empty one included",
        f"Payoff matrix   {rows:,} by {columns:,}, with {facts['nnz']:,} nonzeros",
        f"Numbers stored  {facts['stored']:,}, a reduction of {reduction:,.1f}x",
        f"Default method  {facts['method']}",
        f"Solver memory   {memory}",
    ]
    if adapter.spot:
        lines = [*spot_lines(adapter.spot), *lines, *_describe_poker(adapter.spot, facts)]
    elif facts["structured"]:
        lines += ["", _terms_table(facts["terms"])]
    else:
        lines += ["", "No Kronecker structure was found: each player has one hand."]
    return "\n".join(lines)
