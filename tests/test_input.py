import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spiel_kron as sk
from spiel_kron.poker.cards import HAND_NAMES, card_names, parse_board
from spiel_kron.poker.ranges import parse_range
from spiel_kron.poker.sizes import parse_sizes
from tests.examples import GAMES

SPOT = {"board": "Js Ks 5c Qs 7d", "pot": 100, "stack": 400}


def weights(text):
    return {
        HAND_NAMES[hand]: weight for hand, weight in enumerate(parse_range("oop", text)) if weight
    }


@pytest.mark.parametrize(
    ("text", "combos"),
    [("AK", 16), ("AKs", 4), ("AKo", 12), ("QQ", 6), ("KhQh", 1), ("QhKh", 1), ("all", 1326)],
)
def test_combos(text, combos):
    assert len(weights(text)) == combos


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("TT+", "TT,JJ,QQ,KK,AA"),
        ("A9s+", "A9s,ATs,AJs,AQs,AKs"),
        ("75s+", "75s,76s"),
        ("T9s+", "T9s,JTs,QJs,KQs,AKs"),
        ("A5s-A2s", "A2s,A3s,A4s,A5s"),
        ("A2s - A5s", "A2s,A3s,A4s,A5s"),
        ("88-JJ", "88,99,TT,JJ"),
        ("98o-65o", "98o,87o,76o,65o"),
        ("AQo-ATo:0.75", "AQo:0.75,AJo:0.75,ATo:0.75"),
        ("AKs:50%", "AKs:0.5"),
        ("AK,AKs:0.5", "AKo,AKs:0.5"),
        ("AKs:0.5,AK", "AKo,AKs:0.5"),
        ("\ufeffaks ,\r\n qq,", "AKs,QQ"),
        ("A♥K♥ 10h9h", "AhKh,Th9h"),
        ({"AKs": 0.5, "QQ": 1}, "AKs:0.5,QQ"),
    ],
)
def test_range_notation(text, meaning):
    assert weights(text) == weights(meaning)


def test_weights_are_kept_exactly():
    assert weights("AhKs: 0.5, Qc2c:1e-14, 3d3c:70%") == {"AhKs": 0.5, "Qc2c": 1e-14, "3d3c": 0.7}


@pytest.mark.parametrize(
    "text", ["Td9d6h", "Td 9d 6h", "Td,9d,6h", "10d 9d 6h", "TD9D6H", "T♦ 9♦ 6♥", "[Td 9d 6h]"]
)
def test_boards(text):
    assert card_names(parse_board(text)) == "Td9d6h"


@pytest.mark.parametrize(
    "sizes",
    ["50%, 100%", "1 0.5", "50, 100", "50 %, 1, a", [0.5, 1], np.array([0.5, 1]), [[50, 100]]],
)
def test_sizes(sizes):
    assert parse_sizes("bets", sizes, 0).after(0, 0)[:2] == (("%", 0.5), ("%", 1.0))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"board": "Js Ks 5c Qs Js"}, "board: Js appears twice"),
        ({"board": "Js Ks 5c Qs 7x"}, "board: '7x' in"),
        ({"board": "Js Ks"}, "board: 'Js Ks' has 2 cards"),
        ({"board": 7}, "board: 7 is not text"),
        ({"num_ranks": 5}, "board: 7dJsQsKs is not in the deck"),
        ({"num_suits": 5}, "num_suits: 5"),
        ({"oop": "AA, AXs"}, "oop: 'AXs' is not a hand"),
        ({"oop": "AKs-QTs"}, "oop: 'AKs-QTs' is not a hand"),
        ({"oop": "AhAh"}, "oop: 'AhAh' is not a hand"),
        ({"ip": "AA:-1"}, "ip: 'AA:-1' has a bad weight"),
        ({"ip": "AA:nan"}, "ip: 'AA:nan' has a bad weight"),
        ({"ip": "AA:1e999"}, "ip: 'AA:1e999' has a bad weight"),
        ({"ip": {"AA": float("inf")}}, r"ip\['AA'\]: inf"),
        ({"ip": "AhKh:0.5, KhAh"}, "ip: AhKh is given both 0.5 and 1"),
        ({"ip": ""}, "ip: '' leaves no hand"),
        ({"ip": "KsQs"}, "ip: 'KsQs' leaves no hand"),
        ({"ip": 3}, "ip: 3 is not a range"),
        ({"oop": "AhAd", "ip": "AhKh"}, "shares a card"),
        ({"bets": "large"}, "bets: 'large' is not a size"),
        ({"bets": [0.5, -1]}, "bets: -1 is not allowed"),
        ({"bets": "1/3, 2/3"}, "bets: '1/3' could be a fraction"),
        ({"bets": "0%"}, "bets: '0%' is not a size"),
        ({"bets": "50% //"}, "bets: '' is not a size"),
        ({"ip_bets": "0.5, 75"}, "ip_bets: '0.5, 75' mixes"),
        ({"pot": 0}, "pot: 0 "),
        ({"pot": "lots"}, "pot: 'lots'"),
        ({"pot": True}, "pot: True"),
        ({"pot": 1e300}, "pot: 1e.300 is out of range"),
        ({"stack": -5}, "stack: -5"),
        ({"stack": float("inf")}, "stack: inf"),
        ({"bets": "1%", "stack": 1e6}, "limit of 100 raises. Use fewer"),
        ({"bets": "30% 40% 50% 60%", "stack": 1e6}, "limit of 100,000 nodes. Use fewer"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(sk.InputError, match=message):
        sk.endgame(**SPOT | change)


@settings(max_examples=300)
@given(st.text("AKQT9852sohdc+-:,.%/e[]()x 01\n♥", max_size=14) | st.text(max_size=8))
def test_any_text_gives_a_result_or_our_error(text):
    with contextlib.suppress(sk.InputError):
        assert np.isfinite(parse_range("oop", text)).all()
    with contextlib.suppress(sk.InputError):
        sizes = parse_sizes("bets", text, 0)
        assert parse_sizes("bets", str(sizes), 0) == sizes
    with contextlib.suppress(sk.InputError):
        assert all(0 <= card < 52 for card in parse_board(text))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_as_editors_save_them(tmp_path, encoding, newline):
    path = tmp_path / "spot.toml"
    path.write_text("# café\n" + (GAMES / "river.toml").read_text(), encoding, newline=newline)
    assert str(sk.load(path)) == str(sk.load(GAMES / "river.toml"))


def libratus_text(first=0, second=1325, count=2652):
    reach = np.zeros(2652)
    reach[first], reach[1326 + second] = 0.25, 1
    return f"-round 4\n-board JsKs5cQs7d\n-pot 500\n-reach {' '.join(map(str, reach[:count]))}\n"


def test_a_libratus_file(tmp_path):
    (tmp_path / "spot.txt").write_text(libratus_text())
    expected = sk.endgame("JsKs5cQs7d", 500, 19750, oop="2s2h:0.25", ip="AdAc", bets="half_pot")
    assert str(sk.load(tmp_path / "spot.txt", bets="half_pot")) == str(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (libratus_text(count=2000), "-reach: found 2,000 weights"),
        (libratus_text().replace("0.25", "x"), "-reach: 'x'"),
        (libratus_text().replace("-round 4", "-round 3"), "-round: '3' does not fit"),
        (libratus_text().replace("-pot 500\n", ""), "-pot: found 0"),
        ('board = "JsKs5cQs7d"\npot = 1\nstakc = 2', "Did you mean 'stack'"),
        ('board = "JsKs5cQs7d"\npot = 1', "stack: is missing"),
        ("board = JsKs5cQs7d", "neither a spot file.*line 1"),
    ],
    ids=range(7),
)
def test_bad_files_name_the_file_and_the_cause(tmp_path, text, message):
    (tmp_path / "spot").write_text(text)
    with pytest.raises(sk.InputError, match=f"spot: .*{message}"):
        sk.load(tmp_path / "spot")


def test_game_strings():
    lenient = sk.load("kron_river(pot=37.5, stack=100, oop=TT+,AQs:0.5, ip=22+)", bets=0.5)
    assert str(lenient) == str(
        sk.endgame(SPOT["board"], 37.5, 100, oop="TT+,AQs:0.5", ip="22+", bets="50%")
    )
    assert sk.load("kuhn_poker").num_distinct_actions() == 2
    for text, message in [
        ("missing.toml", "neither a file nor"),
        ("kron_river(pto=1)", "Did you mean 'pot'"),
        ("kuhn_poker(cards=9)", "cannot load"),
    ]:
        with pytest.raises(sk.InputError, match=message):
            sk.load(text)


def test_new_sizes_replace_a_files_sizes_for_both_players():
    assert sk.load(GAMES / "river.toml", bets="small").get_parameters()["bets"] == "small"
