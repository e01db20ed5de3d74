import logging

import pytest

import spiel_kron as sk
from spiel_kron import errors
from spiel_kron.solvers.barrier import cost
from tests.support.examples import GAMES

RIVER = sk.load(GAMES / "river.toml", bets="small")


@pytest.mark.parametrize(
    ("method", "notice"),
    [
        ("barrier", "The barrier method will take roughly 10 minutes on two cores, and 2 GB."),
        ("lp", "Finding a vertex will take roughly 40 minutes on two cores, and 4 GB."),
    ],
)
def test_it_says_first_what_a_long_solve_will_take(monkeypatch, caplog, method, notice):
    monkeypatch.setattr(cost, "estimate", lambda form: cost.Estimate(seconds=600, bytes=2e9))
    monkeypatch.setattr(errors, "available_memory", lambda: 1e10)
    with caplog.at_level(logging.WARNING):
        sk.solve(sk.load(GAMES / "bluffing.toml"), method=method)
    assert [message for message in caplog.messages if "will take" in message] == [notice]


def test_the_estimate_for_a_small_river_is_no_warning(caplog):
    with caplog.at_level(logging.INFO, logger="spiel_kron"):
        sk.solve(RIVER, method="barrier", max_iterations=0)
    (notice,) = (record for record in caplog.records if "s on two cores, and 0.0" in record.message)
    assert notice.levelno == logging.INFO


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("matrix_rps", "has none. Use 'lp'"),
        ("goofspiel(imp_info=True,num_cards=3)", "has none. Use 'lp'"),
        (GAMES / "flop.toml", "every board.*Use 'dcfr'"),
    ],
)
def test_what_does_not_suit_it_is_refused_by_name(source, message):
    with pytest.raises(sk.InputError, match=message):
        sk.solve(sk.load(source), method="barrier")


def test_it_checks_the_memory_first(monkeypatch):
    monkeypatch.setattr(errors, "available_memory", lambda: 2e6)
    with pytest.raises(sk.InputError, match=r"The barrier method needs about.*Use 'dcfr'"):
        sk.solve(RIVER, method="barrier")
