"""The `spiel-kron` command."""

import json
import signal
import sys
from collections.abc import Callable
from typing import Any

import click

from spiel_kron.app.inspection import describe_inspection, inspect_form
from spiel_kron.app.loading import load, load_locks
from spiel_kron.app.summary import summarise, summarise_deterministic
from spiel_kron.errors import InputError
from spiel_kron.sparsifiers.providers import PROVIDERS
from spiel_kron.sparsifiers.techniques import TECHNIQUES
from spiel_kron.spiel.deterministic import solve_deterministic, write_mps
from spiel_kron.spiel.models import detect
from spiel_kron.spiel.solution import Interrupted, Solution
from spiel_kron.spiel.solve import METHODS, solve

_BAD_INPUT, _INTERRUPTED = 2, 130
_PLAYER = click.option("--player", default=0, help="0 (the default, out of position) or 1.")
_MIXING_HANDS = click.option("--mixing-hands", default=0, help="How many hands may randomize.")
_DENOMINATOR = click.option("--denominator", default=1, help="Mix this many pure strategies.")
_BETS = click.option("--bets", help="small, half_pot, libratus, or sizes like '33%, 75% / 100%'.")
_JSON = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            context.exit(_BAD_INPUT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="spiel-kron")
def commands() -> None:
    """Solve poker endgames and other OpenSpiel games, with proof."""


def _report(run: Callable[[], Any], summary: Callable[[Any], str], as_json: bool) -> None:
    """Prints a solution, even if Ctrl-C cut it short."""
    status = 0
    try:
        solution = run()
    except Interrupted as interruption:
        solution, status = interruption.solution, _INTERRUPTED
        click.echo("Interrupted. This is the strategy so far.", err=True)
    if as_json:
        numbers = {name: value for name, value in vars(solution).items() if name != "policy"}
        if isinstance(solution, Solution):
            numbers["exploitability"] = solution.exploitability
        click.echo(json.dumps(numbers))
    else:
        click.echo(summary(solution))
    sys.exit(status)


@commands.command("solve")
@click.argument("spot")
@_BETS
@click.option("--target", help="Exploitability to stop at: 0.1% of the pot (default), or chips.")
@click.option("--method", default="dcfr", show_default=True, help=f"{', '.join(METHODS)}.")
@click.option("--max-iterations", type=int, help="Stop after this many iterations.")
@click.option("--time-limit", type=float, help="Stop after this many seconds.")
@click.option("--dtype", help="float16, float32 or float64. By default, as the target needs.")
@click.option("--provider", help=f"How to multiply: {', '.join(PROVIDERS)}.")
@click.option("--locks", metavar="FILE", help="A TOML file of [[lock]] tables.")
@click.option("--isomorphism/--no-isomorphism", default=True, help="Solve like suits once.")
@click.option("--device", default="cpu", show_default=True, help="cpu, or cuda for a GPU.")
@click.option("--threads", type=int, help="By default, every core.")
@_JSON
def solve_command(
    spot: str, bets: str | None, locks: str | None, as_json: bool, **options: Any
) -> None:
    """Solve SPOT: a TOML spot file, a Libratus file or a game string.

    Ctrl-C stops early, and reports the strategy so far.
    """
    game, fixed = load(spot, bets=bets), None if locks is None else load_locks(locks)
    _report(lambda: solve(game, locks=fixed, progress=True, **options), summarise, as_json)


@commands.command("deterministic")
@click.argument("spot")
@_BETS
@_PLAYER
@click.option("--time-limit", default=60.0, show_default=True, help="Seconds to search for.")
@_MIXING_HANDS
@_DENOMINATOR
@_JSON
def deterministic_command(spot: str, bets: str | None, as_json: bool, **options: Any) -> None:
    """Find a player's least exploitable strategy in SPOT that does not randomize."""
    game = load(spot, bets=bets)
    _report(
        lambda: solve_deterministic(game, progress=True, **options),
        summarise_deterministic,
        as_json,
    )


@commands.command("mps")
@click.argument("spot")
@click.argument("path", metavar="FILE")
@_BETS
@_PLAYER
@click.option("--technique", default="cards", show_default=True, help=f"{', '.join(TECHNIQUES)}.")
@click.option("--deterministic", is_flag=True, help="Write the integer program.")
@_MIXING_HANDS
@_DENOMINATOR
def mps_command(spot: str, bets: str | None, **options: Any) -> None:
    """Write SPOT's linear or integer program to FILE, for another solver."""
    write_mps(load(spot, bets=bets), **options)


@commands.command("inspect")
@click.argument("spot")
@_BETS
@_JSON
def inspect_command(spot: str, bets: str | None, as_json: bool) -> None:
    """Show SPOT's hands, sequences and Kronecker terms, and the memory that a solve needs."""
    facts = inspect_form(detect(load(spot, bets=bets), progress=True))
    click.echo(json.dumps(facts) if as_json else describe_inspection(facts))


def main() -> None:
    # Python would hear of Ctrl-C only once the compiler returns. Until a solve is under way
    # there is nothing to save, so let it end the process at once.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    commands(prog_name="spiel-kron")
