"""Files that earlier releases wrote."""

import pickle
import shutil

import numpy as np
import pyspiel
import pytest

import spiel_kron as sk
from spiel_kron.algorithms import cfr
from tests.examples import GAMES, ROOT

FILES = ROOT / "tests" / "files"


def test_pickles_of_the_first_release():
    old = pickle.loads((FILES / "pickles-1.pickle").read_bytes())
    fresh = cfr.CFRPlusSolver(old["game"])
    for solver in [fresh] * 5 + [old["solver"]] * 2:
        solver.evaluate_and_update_policy()
    np.testing.assert_allclose(
        *(solver.average_policy().action_probability_array for solver in (fresh, old["solver"]))
    )
    x, y = old["operator"].to_vectors(old["solution"].policy)
    assert x @ (old["operator"] @ y) == pytest.approx(old["solution"].value)
    matrix = sk.detect(sk.load(GAMES / "bluffing.toml")).to_sparse()
    np.testing.assert_allclose(old["form"].to_sparse().toarray(), matrix.toarray())


@pytest.mark.parametrize("name", ["turn", "kuhn"])
def test_solutions_of_format_one(name, tmp_path):
    path = shutil.copy(FILES / f"solution-1-{name}.npz", tmp_path)
    solution = sk.load_solution(path)
    game = solution.policy.game
    theirs = pyspiel.exploitability(game, solution.policy.to_dict())
    assert (solution.iterations, solution.exploitability) == (30, pytest.approx(theirs, abs=1e-9))
    resumed = sk.solve(game, max_iterations=120, checkpoint=path)
    assert resumed.exploitability < solution.exploitability / 2
    assert resumed.history[0][0] == 30
