"""The barrier method, against dense matrices, OpenSpiel and the reference values."""

import numpy as np
import pyspiel
import pytest
from hypothesis import given, settings

import spiel_kron as sk
from benchmarks.openspiel_games import load
from benchmarks.spots import awkward_rivers
from spiel_kron.solvers.barrier.path import CentralPath
from spiel_kron.solvers.barrier.solver import BarrierSolver
from spiel_kron.solvers.stopping import Clock, Limits
from tests.support import dense
from tests.support.examples import GAMES, public_form, seeds, small_river, small_turn


@settings(max_examples=20)
@given(seed=seeds)
def test_any_form_with_a_public_tree_is_solved(seed):
    form = public_form(seed)
    matrix = dense.payoff_matrix(form)
    target = 1e-9 * (np.abs(matrix).sum() or 1)
    outcome = BarrierSolver(form, target).run(Limits(), Clock(), lambda progress: None)
    lower, upper = dense.bounds(form, matrix, [outcome.strategies.read(p) for p in (0, 1)])
    assert upper - lower <= 2 * target
    assert outcome.bounds == pytest.approx((lower, upper), abs=target / 100)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value"),
    [("kuhn", -1 / 18), ("leduc", -0.085606424), ("small_dice", 1 / 16), ("river", -5.235827024)],
)
def test_detected_games(name, value):
    solution = sk.solve(load(name), method="barrier", target=1e-8)
    assert solution.converged
    assert solution.value == pytest.approx(value, abs=2e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "provider"), [(small_river, None), (small_river, "cards"), (small_turn, None)]
)
def test_openspiel_confirms_it(make, provider):
    game = make()
    solution = sk.solve(game, method="barrier", provider=provider)
    assert pyspiel.exploitability(game, solution.policy.to_dict()) < 1e-8 * game.spot.pot


@pytest.mark.slow
@pytest.mark.parametrize("index", [5, 7, 8, 10, 15])
def test_rivers_full_of_ties_and_light_hands(index):
    game = awkward_rivers(16, seed=1)[index]
    form = sk.detect(game)
    behaviours = map(np.asarray, sk.solve(game, method="barrier").policy.behaviours)
    lower, upper = dense.bounds(form, form.to_sparse(), list(behaviours))
    assert upper - lower <= 2e-8 * 100


@pytest.mark.parametrize("chance", [1e-12, 1e-49, 1e-160])
def test_a_lock_with_a_tiny_probability(chance):
    """If every hand shoves, QQ calls and breaks even."""
    locks = [{"strategy": {"check": chance, "all-in": 1}}]
    solution = sk.solve(sk.load(GAMES / "bluffing.toml"), method="barrier", locks=locks)
    assert (solution.status, solution.value) == ("target", pytest.approx(0, abs=2e-6))


@pytest.mark.slow
def test_a_libratus_river(endgames):
    solution = sk.solve(sk.load(endgames / "subgame4.txt"), method="barrier", target=1e-6)
    assert solution.converged
    assert solution.value == pytest.approx(433.659155, abs=2e-6)


def test_a_target_below_rounding_ends_in_a_stall_at_rounding():
    game = sk.load(GAMES / "bluffing.toml")
    solution = sk.solve(game, method="barrier", target=1e-300, max_iterations=200)
    assert solution.status == ("stalled" if solution.exploitability else "target")
    assert solution.bounds == pytest.approx((25, 25), abs=1e-10)


def test_mu_waits_while_the_proved_gap_lags():
    """Costs that the judge does not know of keep the path away from any equilibrium."""
    solver = BarrierSolver(sk.detect(load("kuhn")))
    path = solver.path
    path.restart(path.point, np.random.default_rng(0).uniform(0, 0.1, len(path.weights)))
    assert solver.follow(Limits(1e-9), Clock(), lambda progress: None) == "stalled"
    assert len(solver.checks) < 40
    assert path.point.gap > 1e-3 * solver.checks[-1].bounds.exploitability


@pytest.mark.slow
def test_ctrl_c_within_a_step_returns_the_best_strategies(monkeypatch):
    def advance(path, clock, centring, advance=CentralPath.advance):
        steps.append(path)
        if len(steps) == 5:
            clock.interrupted.set()
        advance(path, clock, centring)

    steps = []
    monkeypatch.setattr(CentralPath, "advance", advance)
    with pytest.raises(sk.Interrupted) as caught:
        sk.solve(small_river(), method="barrier")
    solution = caught.value.solution
    assert (solution.status, solution.iterations) == ("interrupted", 4)
    theirs = pyspiel.exploitability(small_river(), solution.policy.to_dict())
    assert theirs == pytest.approx(min(gap for _, _, gap in solution.history))
