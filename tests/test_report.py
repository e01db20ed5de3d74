"""The report, in headless Chromium."""

import pytest

import spiel_kron as sk
from tests.examples import GAMES, poker, small_flop


@pytest.fixture
def opened(visit, tmp_path):
    """Writes a report and opens it."""

    def open_report(solution, **options):
        sk.write_report(solution, tmp_path / "report.html", **options)
        return visit((tmp_path / "report.html").as_uri())

    return open_report


def test_the_grid_the_combos_and_the_tree(opened):
    page = opened(sk.solve(sk.load(GAMES / "bluffing.toml"), target="0.001%", trace=True))
    assert page.locator("#grid button").count() == 169
    assert page.locator("#grid button:enabled").all_inner_texts() == ["AA", "JJ"]
    bands = page.locator("[data-hand=JJ] .bands div")
    widths = [band.bounding_box()["width"] for band in bands.all()]
    assert widths[0] == pytest.approx(widths[1], rel=0.02)
    page.click("[data-hand=AA]")
    assert page.locator("#combos tr").count() == 1 + 6
    assert page.locator("#combos td").all_inner_texts()[2:5] == ["1", "100.0%", "100.0"]
    assert page.locator("#curve circle").count() > 8
    assert "all 4 decisions" in page.inner_text("#omitted")
    page.click("#actions >> text=all-in 100")
    page.click("#views >> text=Equity")
    assert page.inner_text("[data-hand=QQ] small") == "33.3%"
    page.click("#line button >> nth=0")
    page.click("#actions >> text=check")
    page.click("#actions >> text=all-in 100")
    assert page.inner_text("#notice").startswith("Unreached")


def test_raked_and_deterministic_solutions_say_what_they_are(opened):
    page = opened(sk.solve(sk.load(GAMES / "bluffing.toml", rake="5%"), target="0.001%"))
    assert "Worth 19.4" in page.inner_text("#figures")
    assert "to IP, after rake" in page.inner_text("#figures")
    assert "locked" not in page.inner_text("#figures")
    locks = [{"line": "all-in", "strategy": {"call": 1}}]
    assert "locked" in opened(sk.solve(sk.load(GAMES / "bluffing.toml"), locks=locks)).inner_text(
        "p"
    )
    game = sk.load(GAMES / "bluffing.toml", ip="QsQh", removed_lines="check")
    page = opened(sk.solve_deterministic(game, player=1, max_moves=1000))
    assert "when OOP responds best" in page.inner_text("#figures")
    assert not page.locator("#curve").is_visible()


def test_public_cards_and_the_limit_on_size(opened, tmp_path):
    solution = sk.solve(small_flop(num_ranks=6, num_suits=4), max_iterations=20)
    page = opened(solution, megabytes=0.6)
    assert (tmp_path / "report.html").stat().st_size < 660_000
    assert "lines were left out" in page.inner_text("#omitted")
    for _ in range(2):
        page.click("#actions >> text=check")
    assert page.locator("#cards button:enabled").count() == 24 - 3
    page.click("[data-card='4d']")
    page.click("[data-hand='44']")
    at = solution.at("check, check, 4d")
    assert (
        page.locator("#combos td").all_inner_texts()[3]
        == f"{at.equity[at.hands.index('4s4h')]:.1%}"
    )
    page.evaluate("go(['bet 5', 'call', '7s', 'check', 'check', '7h', 'check', 'all-in 3'])")
    assert 'spiel-kron show FILE "bet 5, call, 7s' in page.inner_text("#notice")


@pytest.mark.parametrize("name", ["</script><script>alert(1)</script>", "<!-- /* data */ =1+1"])
def test_a_name_stays_text(opened, name):
    page = opened(sk.solve(sk.load(GAMES / "bluffing.toml", name=name, stack=0)))
    assert page.title() == page.inner_text("h1") == name
    assert "nobody acts" in page.inner_text("#notice")


def test_a_game_of_one_hole_card_and_several_cards_at_once(opened):
    solution = sk.solve(poker(numRanks=5, numBoardCards="0 2"), max_iterations=20)
    page = opened(solution)
    assert "milli-big-blinds" in page.inner_text("#figures")
    assert page.locator("#grid button:enabled").all_inner_texts() == list("65432")
    page.click("#actions >> text=call")
    page.click("#actions >> text=check")
    assert 1 < page.locator("#boards button").count() <= 6
    page.click("#boards button >> nth=0")
    page.click("[data-hand='6']")
    at = solution.at(page.evaluate("decodeURIComponent(location.hash.slice(1))")).only("6")
    assert page.inner_text("#turn").startswith("player 1 to act")
    assert page.locator("#combos td").all_inner_texts()[3] == f"{at.equity[-1]:.1%}"


def test_a_game_that_opens_with_a_deal(opened):
    page = opened(sk.solve(poker(numBoardCards="1 0"), max_iterations=20))
    assert page.locator("#cards button:enabled").count() == 6
    page.click("[data-card='4d']")
    page.click("[data-hand='4']")
    assert page.locator("#combos td").all_inner_texts()[3] == "100.0%"
