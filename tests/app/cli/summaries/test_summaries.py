import json

import pytest

from tests.support.examples import GAMES
from tests.support.running import run


def test_solve_prints_the_value_and_the_root_strategy():
    result = run("solve", GAMES / "bluffing.toml", "--target", "0.0001%")
    rows = {line.split()[0]: line.split()[1:] for line in result.stdout.splitlines() if line}
    assert result.exit_code == 0
    assert float(rows["Value"][0]) == pytest.approx(25, abs=1e-3)
    assert rows["Exploitability"][-3:] == ["of", "the", "pot"]
    assert rows["Hand"] == ["Combos", "check", "all-in", "100"]
    assert rows["AA"] == ["6", "-", "100.0%"]
    assert rows["JJ"] == ["6", "50.0%", "50.0%"]
    assert rows["Range"] == ["12", "25.0%", "75.0%"]


def test_the_command_line_gives_the_status_and_what_to_do():
    assert "iteration_limit: stopped at --max-iterations. To get closer, raise it" in (
        run("solve", GAMES / "river.toml", "--max-iterations=2").stdout
    )
    assert json.loads(run("solve", GAMES / "river.toml", "--json").stdout)["status"] == "target"
    assert (
        "stopped at --max-moves"
        in run("deterministic", GAMES / "river.toml", "--max-moves=9").stdout
    )
