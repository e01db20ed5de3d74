import concurrent.futures
import multiprocessing
import os
import pickle
import signal
import threading

import numpy as np
import psutil
import pyspiel
import pytest
from open_spiel.python.algorithms import expected_game_score, exploitability

import spiel_kron as sk
from spiel_kron.solvers.certificate import Bounds
from spiel_kron.solvers.cfr.regret import RegretMinimiser
from spiel_kron.solvers.rules import RULES
from tests.examples import GAMES, small_river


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


@pytest.mark.parametrize("method", RULES)
def test_every_method_reaches_a_target(method):
    solution = sk.solve(small_river(), target="0.2%", method=method)
    assert solution.converged
    assert solution.exploitability <= 0.002 * 10.5
    root = solution.policy.game.new_initial_state()
    value = expected_game_score.policy_value(root, [solution.policy] * 2)[0]
    assert solution.bounds[0] <= value <= solution.bounds[1]


def test_a_number_is_a_target_in_chips_and_a_fine_one_is_met():
    assert sk.solve(small_river(), target=1e-6).exploitability <= 1e-6


def test_a_very_long_run_keeps_improving():
    game = sk.endgame("Js Ks 5c Qs 7d", 10, 20, oop="AA,32s", ip="KQs,99")
    assert sk.solve(game, max_iterations=500_000).exploitability < 2e-7


def test_limits():
    game = sk.load(GAMES / "river.toml")
    counted = sk.solve(game, target=1e-9, max_iterations=77)
    assert (counted.iterations, counted.converged) == (77, False)
    assert sk.solve(game, max_iterations=700).iterations == 700
    assert sk.solve(game, time_limit=0).iterations == 0


@pytest.mark.parametrize(
    ("rake", "gap", "status"), [(0, 1e-3, "stalled"), ("5%", 1e-3, "stalled"), ("5%", 20, "stuck")]
)
def test_a_solve_that_gains_nothing_ends_and_blames_rounding_only_if_it_can(
    rake, gap, status, monkeypatch
):
    monkeypatch.setattr(RegretMinimiser, "bounds", lambda solver: Bounds(24 - gap, 24 + gap))
    monkeypatch.setattr(RegretMinimiser, "payoffs", lambda solver: (24.0, -25.0))
    game = sk.load(GAMES / "bluffing.toml", rake=rake)
    solution = sk.solve(game, target=gap / 2, dtype="float32")
    assert (solution.converged, solution.status) == (False, status)


def test_results_do_not_depend_on_the_threads():
    game = sk.load(GAMES / "figure1.toml", bets="libratus")
    first, *others = (sk.solve(game, target="0.3%", threads=threads) for threads in (1, 2, 3, 7))
    for other in others:
        assert (other.bounds, other.iterations) == (first.bounds, first.iterations)
        np.testing.assert_array_equal(other.policy.behaviours, first.policy.behaviours)


def _bounds(game):
    return sk.solve(game, max_iterations=50).bounds


def test_solving_from_threads_and_after_a_fork():
    game = sk.load(GAMES / "figure1.toml", bets="libratus")
    expected = _bounds(game)
    with concurrent.futures.ThreadPoolExecutor(3) as pool:
        assert list(pool.map(_bounds, [game] * 3)) == [expected] * 3
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(_bounds, [game]).get(timeout=120) == expected


@pytest.fixture
def _ctrl_c_works():
    """A job that was started in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("_ctrl_c_works")
def test_ctrl_c_carries_the_solution_so_far():
    def press_once_solving():
        while signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            threading.Event().wait(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    game = small_river()
    threading.Thread(target=press_once_solving, daemon=True).start()
    with pytest.raises(sk.Interrupted) as caught:
        sk.solve(game, max_iterations=10**15)
    solution = caught.value.solution
    assert solution.status == "interrupted"
    theirs = pyspiel.exploitability(game, solution.policy.to_dict())
    assert solution.exploitability == pytest.approx(theirs, abs=1e-9)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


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


def test_with_no_stack_the_value_is_the_equity():
    solution = sk.solve(sk.endgame("Kd 8c 4h 3s 2d", 100, 0, oop="AA, JJ:0.5", ip="QQ"))
    assert solution.bounds == pytest.approx([100 * 2 / 3 - 50] * 2)


def test_a_solution_pickles():
    solution = sk.solve(small_river())
    assert pickle.loads(pickle.dumps(solution)).policy.to_dict() == solution.policy.to_dict()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "dcrf"}, "method: 'dcrf'.*Did you mean 'dcfr'"),
        ({"target": "soon"}, "target: 'soon'"),
        ({"target": -1}, "target: -1"),
        ({"target": float("nan")}, "target: nan"),
        ({"target": 0}, "never reached"),
        ({"target": 1e-30}, "never reached"),
        ({"max_iterations": 2.5}, "max_iterations: 2.5"),
        ({"time_limit": -3}, "time_limit: -3"),
        ({"dtype": "int8"}, "dtype: 'int8'"),
        ({"dtype": "fast"}, "dtype: 'fast'"),
        ({"threads": 0}, "threads: 0"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sk.InputError, match=message):
        sk.solve(small_river(), **options)


def test_a_solve_that_would_not_fit_is_refused(monkeypatch):
    memory = psutil.virtual_memory()._replace(available=100_000)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    with pytest.raises(sk.InputError, match=r"needs about .* GB.*fewer bet sizes"):
        sk.solve(sk.load(GAMES / "figure1.toml"))
