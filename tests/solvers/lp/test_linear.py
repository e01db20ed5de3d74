"""`method="lp"` gives an exact equilibrium that is a vertex."""

import numpy as np
import pyspiel
import pytest
from hypothesis import given

import spiel_kron as sk
from benchmarks.openspiel_games import load
from spiel_kron.engines.devices import CPU
from spiel_kron.solvers.contract import Problem
from spiel_kron.solvers.lp import ties
from spiel_kron.solvers.lp.linear import LinearProgramSolver
from spiel_kron.solvers.stopping import Clock, Limits
from tests.support import dense
from tests.support.examples import GAMES, TINY, random_form, seeds, small_river

BLUFFING = sk.load(GAMES / "bluffing.toml")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("kuhn", -1 / 18),
        ("leduc", -0.085606424),
        ("small_dice", 1 / 16),
        ("river", -5.235827024),
        ("large_river", -6.779881833),
        ("small_goofspiel", 0),
        ("battleship", 0.3125),
    ],
)
def test_known_values(name, value):
    solution = sk.solve(load(name), method="lp")
    assert solution.converged
    assert solution.value == pytest.approx(value, abs=1e-8)


@pytest.mark.slow
def test_a_libratus_river(endgames):
    solution = sk.solve(sk.load(endgames / "subgame4.txt"), method="lp")
    assert solution.converged
    assert solution.exploitability < 1e-8 * 3750
    assert solution.value == pytest.approx(433.659165, abs=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("provider", ["cards", "a", "b", "zs20", "sparse"])
@pytest.mark.parametrize("max_iterations", [None, 0], ids=["warm", "cold"])
def test_openspiel_confirms_every_technique(provider, max_iterations):
    game = small_river()
    solution = sk.solve(game, method="lp", provider=provider, max_iterations=max_iterations)
    assert solution.converged
    assert pyspiel.exploitability(game, solution.policy.to_dict()) < 1e-8 * 10.5


@pytest.mark.slow
@pytest.mark.parametrize("iterations", [0, 300])
@given(seed=seeds)
def test_any_locked_form_is_solved(iterations, seed):
    form = random_form(seed, restricted=seed % 2)
    matrix = dense.payoff_matrix(form)
    target = 1e-8 * (np.abs(matrix).sum() or 1)
    solver = LinearProgramSolver(Problem(form, target, ["float64"], CPU, "cards"))
    outcome = solver.run(Limits(target, iterations), Clock(), lambda progress: None)
    lower, upper = dense.bounds(form, matrix, [outcome.strategies.read(p) for p in (0, 1)])
    assert outcome.complete
    assert upper - lower <= 2 * target


def test_the_solution_is_a_vertex():
    """Kuhn's equilibria are a segment: the jack bets between never and a third of the time."""
    bluff = dict(sk.solve(load("kuhn"), method="lp").policy.to_dict()["0"])[1]
    assert min(bluff, abs(bluff - 1 / 3)) < 1e-9


@pytest.fixture(params=["highs", "purification"])
def _each_way_from_ties(request, monkeypatch):
    """Makes breaking ties find the vertex: as in a small game, and as in a large one."""
    monkeypatch.delattr(LinearProgramSolver, "_programs")
    if request.param == "purification":
        monkeypatch.setattr(ties, "_FEW_MIXED", -1)
        monkeypatch.delattr(ties, "GrowingProgram")


@pytest.mark.slow
@pytest.mark.usefixtures("_each_way_from_ties")
@pytest.mark.parametrize(
    "game",
    [
        load("kuhn"),
        BLUFFING,
        sk.endgame("Kd 8c 4h 3s 2d", 100, 700, oop="AA,88,JTs,65s", ip="KQs,QQ,A5s", bets="small"),
        sk.endgame("9s 9h 9d 9c 2d", 100, 900, oop="AQs,KK,76s", ip="AJs,KQs,55", bets="half_pot"),
    ],
    ids=["kuhn", "bluffing", "plain", "quads"],
)
def test_the_tight_constraints_have_full_rank(game):
    form = sk.detect(game)

    def spare(method):
        behaviours = sk.solve(game, method=method).policy.behaviours
        return [dense.spare_dimensions(form, p, np.asarray(behaviours[p])) for p in (0, 1)]

    assert spare("lp") == [0, 0]
    assert min(spare("barrier")) > 0


@pytest.mark.slow
@pytest.mark.usefixtures("_each_way_from_ties")
def test_a_vertex_keeps_to_the_locks():
    locks = [{"strategy": {"check": 1}}]
    solution = sk.solve(small_river(), method="lp", locks=locks)
    lower, upper = sk.solve(small_river(), target=1e-4, locks=locks).bounds
    assert solution.converged
    assert lower - 1e-6 < solution.value < upper + 1e-6
    np.testing.assert_allclose(solution.at("").strategy[:, 0], 1)


def test_a_start_that_is_cut_short_is_still_pushed_to_a_vertex():
    solution = sk.solve(TINY, method="lp", max_iterations=3)
    behaviour = np.asarray(solution.policy.behaviours[0])
    assert (solution.converged, solution.iterations) == (True, 3)
    assert dense.spare_dimensions(sk.detect(TINY), 0, behaviour) == 0


@pytest.mark.slow
def test_a_time_limit_gives_true_bounds_and_no_claim():
    solution = sk.solve(small_river(), method="lp", time_limit=0, target=1e9)
    assert not solution.converged
    theirs = pyspiel.exploitability(small_river(), solution.policy.to_dict())
    assert solution.exploitability == pytest.approx(theirs)


def test_a_spot_with_no_decisions():
    game = sk.endgame("Kd 8c 4h 3s 2d", 100, 0, oop="AA", ip="QQ")
    assert sk.solve(game, method="lp").value == pytest.approx(50)
    assert sk.solve_deterministic(game).value == pytest.approx(50)
