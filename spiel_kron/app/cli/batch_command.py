"""What `spiel-kron batch` does: a job for each spot and board, run here or on a cluster."""

import contextlib
import json
import math
import os
import signal
import sys
from collections.abc import Iterator
from typing import Any

import click

from spiel_kron.api.batch.boards import distinct_flops, load_boards, sampled, treats_suits_alike
from spiel_kron.api.batch.jobs import Job
from spiel_kron.api.batch.runs import run_jobs
from spiel_kron.api.batch.summary import SUMMARY
from spiel_kron.api.loading import STANDARD_INPUT, StandardInput
from spiel_kron.app.cli.summaries.batches import summarise_batch
from spiel_kron.command_start import BAD_INPUT, INTERRUPTED
from spiel_kron.errors import InputError, quoted
from spiel_kron.spiel.endgame.game import EndgameGame

_SECONDS_TO_CONNECT = 15
_ALL_FLOPS = "all"
_FLOPS_TRIED = 8


@contextlib.contextmanager
def cluster_at(address: str | None) -> Iterator[Any]:
    """Connects to the Dask scheduler at an address, and yields its client; or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client

        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except ImportError:
        raise InputError(
            'scheduler: needs Dask. In a clone, run pip install ".[cluster]".'
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot reach {quoted(address)} ({error}).") from None
    with client:
        yield client


def _deck_of(spot: str | StandardInput | None, changes: dict[str, Any]) -> dict[str, int]:
    """Returns the fields for a spot's deck, or those of the flags if it does not load as it is."""
    load_game = Job.of(spot, **changes).load_game
    if load_game and isinstance(game := load_game(), EndgameGame):
        return vars(game.spot.deck)
    return {name: changes[name] for name in changes.keys() & {"num_ranks", "num_suits"}}


def _warn_of_suits(jobs: list[Job]) -> None:
    """Warns if a range favours some suits."""
    # Several flops are tried, since one may block the very combos that differ.
    tried = jobs[:: math.ceil(len(jobs) / _FLOPS_TRIED)]
    games = [job.load_game() for job in tried if job.load_game]
    if not all(treats_suits_alike(game.spot) for game in games):
        click.echo(
            "Warning: a range favours some suits, so the distinct flops do not stand for all "
            "flops, and their mean is not the true one.",
            err=True,
        )


def _jobs_for(
    spot: str | None, changes: dict[str, Any], boards: str | None, sample: int | None, seed: int
) -> list[Job]:
    """Makes a job for a spot on each of the boards that the flags ask for, or on its own."""
    source = StandardInput() if spot == STANDARD_INPUT else spot
    if boards is None and sample is None:
        return [Job.of(source, **changes)]
    listed = None if boards is None or boards.strip().lower() == _ALL_FLOPS else load_boards(boards)
    weighted = listed or list(distinct_flops(**_deck_of(source, changes)).items())
    jobs = []
    for board, weight in weighted if sample is None else sampled(weighted, sample, seed):
        jobs.append(Job.of(source, **changes | {"board": board}))
        jobs[-1].weight = weight
    if not listed:
        _warn_of_suits(jobs)
    return jobs


def batch(
    spots: tuple[str, ...],
    boards: str | None,
    sample: int | None,
    seed: int,
    changes: dict[str, Any],
    options: dict[str, Any],
    out: str,
    streets: int | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Solves every spot on every board, prints a summary, and exits with an error if any failed."""
    if not (spots or changes):
        raise InputError("batch: there is no spot. Name files, or give one by flags.")
    jobs = [
        job for spot in spots or [None] for job in _jobs_for(spot, changes, boards, sample, seed)
    ]
    options |= {"streets": streets}
    signal.signal(signal.SIGINT, signal.default_int_handler)  # So that the summary is written.
    try:
        with cluster_at(scheduler) as client:
            results = run_jobs(
                jobs, executor=client, workers=workers, out=out, progress=True, **options
            )
    except KeyboardInterrupt:
        click.echo("Interrupted. Finished spots are saved, and a rerun does the rest.", err=True)
        sys.exit(INTERRUPTED)
    rows = results.summary
    if as_json:
        click.echo(json.dumps(rows))
    else:
        click.echo(summarise_batch(rows, results.reused, os.path.join(out, SUMMARY)))
    sys.exit(BAD_INPUT if any(row["status"] == "failed" for row in rows) else 0)
