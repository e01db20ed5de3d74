"""Files that earlier releases wrote."""

import pickle

import numpy as np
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
