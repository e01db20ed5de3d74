"""What each command does. `cli` declares the commands, and imports this only to run one.

Arguments come from the flags of the same names. `changes` holds the flags that replace a spot's
fields, and `options` those for the solver.
"""

import contextlib
import dataclasses
import json
import os
import signal
import sys
import threading
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
import pyspiel

import spiel_kron as sk
from spiel_kron.api import exports
from spiel_kron.api import solve as solve_api
from spiel_kron.api.batch import comparison
from spiel_kron.api.loading import STANDARD_INPUT, load, load_with_options
from spiel_kron.api.report.offline import write_report
from spiel_kron.app.cli import exploits, reviews
from spiel_kron.app.cli.inspection import describe_inspection, inspect_game
from spiel_kron.app.cli.outputs import require_outputs
from spiel_kron.app.cli.spot_files import spot_as_toml
from spiel_kron.app.cli.summaries.batches import caveats, summarise_comparison
from spiel_kron.app.cli.summaries.decisions import summarise_line
from spiel_kron.app.cli.summaries.solutions import summarise, summarise_deterministic
from spiel_kron.app.cli.summaries.spots import compile_ahead
from spiel_kron.archives import replacing
from spiel_kron.command_start import BAD_INPUT, FAILED, INTERRUPTED
from spiel_kron.errors import InputError, quoted, require_integer
from spiel_kron.progress import progress_bar
from spiel_kron.solutions.checkpoints import NotSaved
from spiel_kron.solutions.deterministic import DeterministicSolution
from spiel_kron.solutions.files.solution_files import require_savable
from spiel_kron.solutions.interrupted import Interrupted
from spiel_kron.solutions.locks.checking import locked_players
from spiel_kron.solutions.locks.fields import player_named
from spiel_kron.solutions.opening import load_solution, open_poker_solution
from spiel_kron.solutions.reading.decision import hands_in
from spiel_kron.solutions.reading.reader import require_lines
from spiel_kron.solutions.solution import Solution
from spiel_kron.spiel.adapters import adapter_of, declared_adapter
from spiel_kron.spiel.endgame.game import locks_in


def _run_solver(run: Callable[[], Any]) -> tuple[Any, int]:
    """Calls `run`, and returns its solution, even if cut short or not saved, and an exit code."""
    try:
        solution = run()
    except Interrupted as interruption:
        return interruption.solution, INTERRUPTED
    except NotSaved as error:
        click.echo(f"Error: {error}", err=True)
        return error.solution, BAD_INPUT
    return solution, FAILED if solution.status == "failed" else 0


def _without_regrets(solution: Solution) -> Solution:
    """Frees the regrets, since what comes next needs their memory."""
    return dataclasses.replace(solution, record=dataclasses.replace(solution.record, arrays={}))


def _print(solution: Any, as_text: Callable[[Any], str], as_json: bool) -> None:
    """Prints either kind of solution: its figures as JSON, or the summary that `as_text` makes."""
    if solution.status == "interrupted":
        click.echo("Interrupted. This is the strategy so far.", err=True)
    if as_json:
        names = [field.name for field in dataclasses.fields(solution) if field.repr]
        if isinstance(solution, Solution):
            # No command's result has these.
            names = [name for name in names if name not in ("off_tree", "streets", "cut")]
            if solution.worst_loss is None:
                names.remove("worst_loss")
            names += ["exploitability", "payoffs"]
            if solution.exploitability_mbb is not None:
                names.append("exploitability_mbb")
            if solution.record.exploit:
                names += ["gain", "risk", "changes"]
        click.echo(json.dumps({name: getattr(solution, name) for name in names}))
    else:
        click.echo(as_text(solution))


def _require_writable(game: pyspiel.Game, out: str | None, report: str | None) -> None:
    """Refuses, before any time is spent, a game that these files could not hold."""
    if out:
        require_savable(game)
    if report:
        require_lines(game, declared_adapter(game))


def _write(
    solution: Solution | DeterministicSolution, out: str | None, report: str | None, **saving: Any
) -> None:
    if out:
        solution.save(out, **saving)
    if report:
        write_report(solution, report)


def solve(
    spot: str | None,
    changes: dict[str, Any],
    options: dict[str, Any],
    out: str | None,
    streets: int | None,
    report: str | None,
    as_json: bool,
    checkpoint: str | None,
    checkpoint_every: float,
) -> None:
    """Solves a spot, writes the files that are asked for, prints the result and exits."""
    game, stated = load_with_options(spot, **changes)
    if stated and not options.keys() & {"target", "max_iterations", "time_limit", "method"}:
        flags = (f"--{name.replace('_', '-')} {value}" for name, value in stated.items())
        click.echo(f"Taking the file's limits: {' '.join(flags)}.", err=True)
        options |= stated
    require_outputs(out=out, report=report, checkpoint=checkpoint)
    _require_writable(game, out, report)
    if streets is not None:
        require_integer("--streets", streets, 1)
        require_lines(game, declared_adapter(game))
        if not out:
            raise InputError("--streets: says how much to save. Add --out FILE.")
    if checkpoint and os.path.exists(checkpoint):
        click.echo(f"Resuming from {checkpoint}.", err=True)
    compile_ahead()
    options |= {
        "checkpoint": checkpoint,
        "checkpoint_every": checkpoint_every,
        "progress": True,
        "trace": bool(out or report),
    }
    solution, exit_code = _run_solver(lambda: solve_api.solve(game, **options))
    solution = _without_regrets(solution)
    try:  # A failure to print or to write must not cost the other.
        _write(solution, out, report, streets=streets)
    finally:
        _print(solution, summarise, as_json)
    sys.exit(exit_code)


def _show_folder(folder: Path, line: str, as_csv: bool, as_json: bool) -> None:
    """Prints each spot of a batch after a line, and the means."""
    entries = comparison.entries_in(folder)

    def counted() -> Iterator[comparison.Entry]:
        with progress_bar("Reading", wanted=True) as show_progress:
            for done, entry in enumerate(entries):
                show_progress(done / len(entries), f"{done:,} of {len(entries):,} spots")
                yield entry

    compared = comparison.compare(counted(), line)
    rows = compared.rows + compared.means
    if as_csv:
        comparison.write_csv(sys.stdout, rows)
    else:
        click.echo(json.dumps(rows) if as_json else summarise_comparison(rows))
    for caveat in caveats(compared):
        click.echo(caveat, err=as_csv or as_json)


def show(
    path: str,
    words: tuple[str, ...],
    hands: str | None,
    as_csv: bool,
    as_json: bool,
    onward: bool,
    streets: int | None,
    resolve: bool,
    report: str | None,
) -> None:
    """Prints a saved solution after the line that `words` spell, as a table, CSV or JSON."""
    if as_csv and as_json:
        raise InputError("show: --csv and --json are both given. Keep one.")
    onward = onward or streets is not None
    line = " ".join(words)
    if os.path.isdir(path):
        if onward or report or resolve or hands is not None:
            raise InputError("show: a folder takes only a line, and --csv or --json.")
        return _show_folder(Path(path), line, as_csv, as_json)
    if onward and not (as_csv or as_json):
        flag = "--onward" if streets is None else "--streets"
        raise InputError(f"show: {flag} is too much for a terminal. Add --csv or --json.")
    require_outputs(report=report)
    solution = load_solution(path)
    if resolve:
        solution = solution.resolve(line, progress=True)
    if report:
        write_report(solution, report)
    if as_csv or as_json:
        write = exports.write_csv if as_csv else exports.write_json_lines
        decisions = solution.reader.decisions(line, onward=onward, streets=streets)
        if hands is not None:
            wanted = hands_in(hands, solution.reader.spot.hole_cards)
            decisions = (decision.among(wanted) for decision in decisions)
        write(sys.stdout, solution.reader, decisions)
    else:
        click.echo(summarise_line(solution, line, hands))


def review(path: str, words: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Prints what each decision of a played hand cost, as a table or JSON."""
    with open_poker_solution(path) as solution:
        rows = solution.review(" ".join(words), progress=True, **options)
    click.echo(reviews.as_json(rows) if as_json else reviews.as_text(solution, rows))


def _exploiter(game: pyspiel.Game, locks: list[Any], player: str | None) -> int:
    """Checks the locks, and returns who is to exploit them."""
    if not locks:
        raise InputError("locks: give some to exploit, as a spot's [[lock]] tables or by --locks.")
    locked = locked_players(adapter_of(game, progress=True), locks)
    if player is not None:
        return player_named("--player", player)
    if len(locked) > 1:
        raise InputError("--player: both players have locks. Say who exploits.")
    return 1 - locked.pop()


def exploit(
    spot: str | None,
    player: str | None,
    adapt: bool,
    changes: dict[str, Any],
    options: dict[str, Any],
    out: str | None,
    report: str | None,
    as_json: bool,
) -> None:
    """Exploits the locks of a spot or of a file, and writes and prints the result."""
    require_outputs(out=out, report=report)
    saved = load_solution(spot) if spot and zipfile.is_zipfile(spot) else None
    for name in changes if saved else ():
        raise InputError(f"{name}: a saved solution's spot cannot be changed. Leave this out.")
    game = saved.policy.game if saved else load(spot, **changes)
    locks = options.pop("locks", None) or locks_in(game)
    exploiter = _exploiter(game, locks, player)
    _require_writable(game, out, report)
    if options.get("refine"):
        raise InputError("--refine: an exploit cannot be refined. Leave this out.")
    equilibrium = saved or solve_api.solve(game, locks=[], progress=True, **options)
    if not equilibrium.converged:
        click.echo("Warning: the solution that this starts from missed its target.", err=True)
    equilibrium = _without_regrets(equilibrium)
    found = equilibrium.exploit(exploiter, locks, adapt, progress=True, **options)
    try:
        _write(found, out, report)
    finally:
        _print(found, exploits.as_text, as_json)


def batch(**given: Any) -> None:
    """Runs a batch, which no other command should wait to import."""
    from spiel_kron.app.cli import batch_command

    batch_command.batch(**given)


def generate(**given: Any) -> None:
    """Writes shards, likewise."""
    from spiel_kron.app.cli import generate_command

    generate_command.generate(**given)


def explore(path: str, port: int | None, browser: bool) -> None:
    """Serves a solution or a batch's folder until Ctrl-C."""
    # Imported here, so that no other command waits for a web library.
    import webbrowser

    from spiel_kron.app.web import explorer, server

    with explorer.OpenSolution() as opened, server.listen(port) as listening:
        listening.set_app(explorer.explorer(Path(path), opened))
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with contextlib.suppress(KeyboardInterrupt):
            click.echo(f"Exploring at {listening.address} until Ctrl-C.")
            if browser:  # A browser inside the terminal would not return until it is closed.
                threading.Thread(
                    target=webbrowser.open, args=[listening.address], daemon=True
                ).start()
            listening.serve_forever()


def deterministic(
    spot: str | None,
    changes: dict[str, Any],
    out: str | None,
    report: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Searches a spot for a deterministic strategy, writes and prints the result, and exits."""
    game = load(spot, **changes)
    require_outputs(out=out, report=report)
    _require_writable(game, out, report)
    solution, exit_code = _run_solver(
        lambda: sk.solve_deterministic(game, progress=True, **options)
    )
    try:
        _write(solution, out, report)
    finally:
        _print(solution, summarise_deterministic, as_json)
    sys.exit(exit_code)


def mps(spot: str, changes: dict[str, Any], **options: Any) -> None:
    """Writes a spot's linear or integer program to a file."""
    sk.write_mps(load(spot, **changes), **options)


def convert(spot: str, changes: dict[str, Any], path: str) -> None:
    """Writes a spot as TOML, to a file or to standard output."""
    text = spot_as_toml(load(spot, **changes))
    if path == STANDARD_INPUT:
        click.echo(text, nl=False)
        return
    if not path.lower().endswith(".toml"):  # Or swapped arguments would overwrite the spot.
        raise InputError(f"convert: {quoted(path)} would hold TOML, so name it .toml.")
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def inspect(spot: str | None, changes: dict[str, Any], as_json: bool) -> None:
    """Prints a spot's tree and structure, and what a solve needs."""
    adapter = adapter_of(load(spot, **changes), progress=True)
    facts = inspect_game(adapter)
    click.echo(json.dumps(facts) if as_json else describe_inspection(adapter, facts))
