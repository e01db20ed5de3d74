"""Pushing any strategy to a vertex, judged by dense matrices."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given

from spiel_kron.solvers.judge import Judge
from spiel_kron.solvers.lp import purification
from tests.support import dense
from tests.support.examples import public_form, seeds


def pushed(form, player, seed):
    """Returns a random strategy that leaves some actions out, and its vertex."""
    random = np.random.default_rng(seed)
    start = form.behaviour(player, random.uniform(-0.2, 1, form.plan_shape(player)))
    with mock.patch.object(purification, "_PUSHES_AT_ONCE", 3):
        return start, purification.purified(Judge(form), player, start, lambda: None)


@pytest.mark.parametrize("player", [0, 1])
@given(seed=seeds)
def test_it_loses_nothing_and_adds_no_action(player, seed):
    form = public_form(seed)
    matrix = dense.payoff_matrix(form)
    start, vertex = pushed(form, player, seed)
    before, after = (
        -dense.best_response_value(form, matrix, 1 - player, behaviour)
        for behaviour in (start, vertex.behaviour)
    )
    assert vertex.guarantee == pytest.approx(after, abs=1e-10)
    assert after > before - 1e-10
    is_left_out = dense.plan(form, player, start) == 0
    assert not dense.plan(form, player, vertex.behaviour)[is_left_out].any()


@pytest.mark.parametrize("player", [0, 1])
@given(seed=seeds)
def test_it_ends_at_a_vertex(player, seed):
    form = public_form(2 * seed)  # with no locks
    _, vertex = pushed(form, player, seed)
    assert dense.spare_dimensions(form, player, vertex.behaviour) == 0
