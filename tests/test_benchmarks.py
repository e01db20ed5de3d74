"""The comparison's harness, so that it cannot rot. Nothing here depends on a time."""

import json
import sys

import spiel_kron as sk
from benchmarks import compare, parallelism
from spiel_kron.layout.layout import Layout
from tests.examples import GAMES, ROOT

# Speaks the protocol of docs/benchmarks.md, and claims half the target in fixed times.
_PEER = """
import json, sys
given = dict(line.split(" ", 1) for line in sys.stdin)
times = dict.fromkeys(["iteration_seconds", "solve_seconds", "setup_seconds"], 2.0)
print(json.dumps(times | {"terminals": 5, "value": 0, "iterations": 10, "bytes": 3e6,
                          "exploitability": float(given["target"]) / 2}))
"""


def results_of(folder, monkeypatch, *arguments):
    monkeypatch.chdir(ROOT)
    compare.main([*map(str, arguments), "--quick", "--percents", "1", "--out", str(folder)])
    (results,) = json.loads((folder / "results.json").read_text()).values()
    return results


def test_the_quick_comparison(tmp_path, monkeypatch):
    results = results_of(tmp_path, monkeypatch)
    for solver in "default", "cards", "egt", "mirror_prox", "openspiel-python", "openspiel-cpp":
        assert results[solver]["curve"][-1]["percent"] <= 1
    assert results["liteefg"].get("status", "absent") == results["external"]["status"] == "absent"
    assert "| external | absent |" in (tmp_path / "table.md").read_text()
    assert (tmp_path / "convergence.png").read_bytes().startswith(b"\x89PNG")


def test_an_external_solver_and_one_that_fails(tmp_path, monkeypatch):
    (tmp_path / "peer.py").write_text(_PEER)
    arguments = GAMES / "bluffing.toml", "--solvers", "external", "--peer"
    working = results_of(tmp_path, monkeypatch, *arguments, f"{sys.executable} {tmp_path}/peer.py")
    assert working["external"]["seconds_to"] == {"1.0": 4.0}
    assert results_of(tmp_path, monkeypatch, *arguments, "false")["external"] == {
        "status": "failed"
    }


def test_no_gpu_thread_has_a_long_chain_on_a_wide_river():
    game = sk.endgame("Td 9d 6h 6c 2d", 100, 2000, oop="all", ip="all", bets="libratus")
    cells = parallelism.launch_cells(Layout(sk.detect(game), "float32"))
    assert all(0 < int(chain) <= 200 for chain in cells[1::2])
