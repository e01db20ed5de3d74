"""How long the explorer keeps a user waiting in Chromium, and how long two streets take to export.

python -m benchmarks.explore SOLUTION
"""

import argparse
import functools
import os
import random
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.common import peak_megabytes, print_table, timed

_COMMAND = sys.executable, "-m", "spiel_kron"
_STREETS = "flop", "turn", "river"
_HANDS_PLAYED = 12
_IS_DRAWN = "() => document.body.ariaBusy === 'false' && viewAfter(state.steps)"


def _follow(page: Page, steps: list[str]) -> None:
    page.evaluate("steps => go(steps)", steps)
    page.wait_for_function(_IS_DRAWN)


def _play_a_hand(page: Page, chance: random.Random) -> Iterator[tuple[str, float]]:
    """Follows a random line, and yields the kind and the seconds of each view that is new."""
    steps: list[str] = []
    street = 0
    _follow(page, steps)
    while True:
        view = page.evaluate("viewAfter(state.steps)")
        if "deals" in view:
            step = chance.choice(view["deals"])["cards"]
            street += 1
            kind = f"A {_STREETS[street]} decision"
        else:
            onward = [each for each in view["actions"] if each["follows"] in ("decision", "card")]
            if not onward:
                return
            action = chance.choice(onward)
            step = action["name"]
            kind = f"A {_STREETS[street]} decision"
            if action["follows"] == "card":
                kind = f"A table of {_STREETS[street + 1]} cards"
        steps.append(step)
        is_new = not page.evaluate("steps => viewAfter(steps) !== null", steps)
        _, seconds = timed(functools.partial(_follow, page, steps))
        if is_new:
            yield kind, seconds


def explore(path: Path) -> list[list[str]]:
    """Times the views of a flop, from a browser that is already open."""
    waits: dict[str, list[float]] = {}
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started = time.perf_counter()
        command = [*_COMMAND, "explore", str(path), "--port=0", "--no-browser"]
        server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        try:
            assert server.stdout is not None
            page.goto(server.stdout.readline().split()[2])
            page.wait_for_function(_IS_DRAWN)
            waits["The first page, from the command"] = [time.perf_counter() - started]
            chance = random.Random(0)
            for _ in range(_HANDS_PLAYED):
                for kind, seconds in _play_a_hand(page, chance):
                    waits.setdefault(kind, []).append(seconds)
        finally:
            server.send_signal(signal.SIGINT)
        peak = peak_megabytes(os.wait4(server.pid, 0)[2])
    rows = [
        [kind, f"{statistics.median(each):.2f} s, at most {max(each):.2f} of {len(each)}"]
        for kind, each in waits.items()
    ]
    return [*rows, ["The server's peak, and the file", f"{peak:.0f} MB, {_megabytes(path)}"]]


def _megabytes(path: Path) -> str:
    return f"{path.stat().st_size / 1e6:,.0f} MB"


def export(path: Path) -> list[str]:
    """Times the command that writes two streets as CSV."""
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "streets.csv"
        with target.open("w") as file:
            command = [*_COMMAND, "show", str(path), "--csv", "--streets=2"]
            _, seconds = timed(lambda: subprocess.run(command, stdout=file, check=True))
        return ["Two streets as CSV", f"{seconds:.0f} s, {_megabytes(target)}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solution", type=Path, help="a saved flop")
    path = parser.parse_args().solution
    print_table(["What", "Measured"], [*explore(path), export(path)])


if __name__ == "__main__":
    main()
