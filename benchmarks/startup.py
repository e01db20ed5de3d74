"""What a user waits for: loading, the first run, a later run, and Ctrl-C.

python -m benchmarks.startup
"""

import functools
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time

import spiel_kron as sk
from benchmarks.common import endgame_file, peak_megabytes, print_table, timed

_DEMO = "-m", "spiel_kron", "solve", "games/river.toml"


def _start(name: str, cache: str, *options: str) -> subprocess.Popen[bytes]:
    """Starts the command line's solve of a Libratus endgame, with `cache` for its kernels."""
    command = [sys.executable, "-m", "spiel_kron", "solve", str(endgame_file(name)), *options]
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    return subprocess.Popen(
        [*command, "--bets=libratus"], env=environment, stdout=subprocess.DEVNULL
    )


def _solve(name: str, cache: str) -> tuple[float, float]:
    """Runs a solve to its end, and returns its seconds and its peak resident megabytes."""
    (_, status, usage), seconds = timed(lambda: os.wait4(_start(name, cache).pid, 0))
    if status:
        sys.exit(f"Solving {name} failed.")
    return seconds, peak_megabytes(usage)


def _python_seconds(*arguments: str) -> float:
    """Returns the median seconds of a Python process with these arguments."""
    run = functools.partial(subprocess.check_output, [sys.executable, *arguments])
    return statistics.median(timed(run)[1] for _ in range(9))


def main() -> None:
    sk.detect(sk.load("games/river.toml"))  # Imports the libraries, which the later rows count.
    _, loading = timed(lambda: sk.detect(sk.load(endgame_file("subgame3"), bets="libratus")))
    with tempfile.TemporaryDirectory() as cache:
        first, first_peak = _solve("subgame4", cache)
        later = statistics.median(_solve("subgame4", cache)[0] for _ in range(5))
        _, peak = _solve("subgame3", cache)
        process = _start("subgame3", cache, "--time-limit=60", "--dtype=float32")
        time.sleep(2 * later)
        process.send_signal(signal.SIGINT)
        _, answer = timed(process.wait)
    rows = [
        ["`import spiel_kron`", f"{_python_seconds('-c', 'import spiel_kron'):.2f} s"],
        ["`spiel-kron --version`", f"{_python_seconds('-m', 'spiel_kron', '--version'):.2f} s"],
        ["Load subgame3 and build its form", f"{loading:.3f} s"],
        ["First `spiel-kron solve` of subgame4, compiling", f"{first:.1f} s, {first_peak:.0f} MB"],
        ["Later runs, to 0.1% of the pot", f"{later:.2f} s"],
        ["`spiel-kron solve games/river.toml`, warm", f"{_python_seconds(*_DEMO):.2f} s"],
        ["Peak memory of the whole process on subgame3", f"{peak:.0f} MB"],
        ["From Ctrl-C to the printed strategy and exit", f"{answer:.2f} s"],
    ]
    print_table(["With `libratus` bets", "Measured"], rows)


if __name__ == "__main__":
    main()
