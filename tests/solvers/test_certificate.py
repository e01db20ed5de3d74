"""Bounds are true, and a solve stops when rounding has spoilt them."""

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import expected_game_score, exploitability

import spiel_kron as sk
from spiel_kron.engines.engine import Engine
from spiel_kron.solvers.certificate import Bounds, Certifier
from spiel_kron.structure.strategy_set import StrategySet
from tests.support.examples import GAMES, small_river
from tests.support.running import run


def test_bounds_allow_for_rounding_and_no_more():
    assert Bounds.checked(1 + 1e-15, 1.0, scale=1) == (1, 1 + 1e-15)
    assert Bounds(0.0, 1.0).confine(1 + 1e-15, scale=1) == 1
    for lower, upper in (1 + 1e-9, 1), (np.nan, 1), (0, np.inf):
        with pytest.raises(FloatingPointError, match="bounds"):
            Bounds.checked(lower, upper, scale=1)


@pytest.mark.parametrize("method", ["dcfr", "barrier", "lp"])
@pytest.mark.parametrize(("payoff", "message"), [(-1.0, "inverted"), (np.nan, "not finite")])
def test_impossible_bounds_stop_a_solve(monkeypatch, method, payoff, message):
    monkeypatch.setattr(Engine, "payoff", lambda engine, player: payoff)
    reply = StrategySet.reply  # The exact methods judge by this.
    monkeypatch.setattr(StrategySet, "reply", lambda *given: reply(*given)._replace(value=payoff))
    with pytest.raises(FloatingPointError, match=message):
        sk.solve(small_river(), method=method)


def test_a_value_outside_the_bounds_stops_a_solve(monkeypatch):
    monkeypatch.setattr(Certifier, "payoffs", lambda certifier, weights: (24.0, -24.0))
    result = run("solve", GAMES / "bluffing.toml")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "24.0, is outside its bounds" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_openspiel_confirms_the_certificate(dtype):
    game = small_river()
    solution = sk.solve(game, max_iterations=300, dtype=dtype)
    ours = pytest.approx(solution.exploitability, abs=1e-9)
    assert exploitability.exploitability(game, solution.policy) == ours
    assert pyspiel.exploitability(game, solution.policy.to_dict()) == ours
    assert pyspiel.exploitability(game, solution.policy.to_pyspiel()) == ours
    assert exploitability.nash_conv(game, solution.policy.to_tabular()) / 2 == ours
    value = expected_game_score.policy_value(game.new_initial_state(), [solution.policy] * 2)[0]
    assert solution.value == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize(
    ("oop", "ip"),
    [
        ("JhJs:0.5", "99+"),
        ("AhKh, 2h2c", "AhQh"),  # AhKh blocks the whole opposing range.
        ("AhKh, 2h2c:1e-14", "AhQh, 3h3c:1e-14"),  # Nearly all the weight conflicts.
        ("AA:1e300, KK:1e290", "QQ:1e-300"),
    ],
)
def test_awkward_ranges_get_true_bounds(oop, ip):
    game = sk.endgame("Kd 8c 4h 3s 2d", 100, 150, oop=oop, ip=ip)
    solution = sk.solve(game, max_iterations=20)
    assert all(np.isfinite(behaviour).all() for behaviour in solution.policy.behaviours)
    theirs = pyspiel.exploitability(game, solution.policy.to_dict())
    assert solution.exploitability == pytest.approx(theirs, abs=1e-9)
