"""`spiel-kron explore`: the server, and its page in headless Chromium."""

import contextlib
import http.client
import json
import signal
import subprocess
import sys
import urllib.parse

import pytest
from playwright.sync_api import expect

import spiel_kron as sk
from tests.support.examples import GAMES
from tests.support.pages import cells, flop, serving, wait_for
from tests.support.running import run

MARKUP = "</script><img src=x onerror=alert(1)>"
RIVER = "bet 5, call, 7s, check, check, 7h, check"
BOARDS = "2c3c4c:4; 7s6h2d:24; 5s5h3d:12"


def ask(listening, path, method="GET", **headers):
    with contextlib.closing(http.client.HTTPConnection(*listening.server_address)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read().decode(), response.getheader("Content-Type")


@pytest.fixture(scope="module")
def solution():
    return sk.solve(flop(name=MARKUP), max_iterations=30)


@pytest.fixture(scope="module")
def served(solution, tmp_path_factory):
    path = tmp_path_factory.mktemp("served") / "flop.npz"
    solution.save(path)
    with serving(path) as listening:
        yield listening


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("batch")
    options = "--boards", BOARDS, "--max-iterations", 20, "--workers", 1, "--out", out
    assert run("batch", flop(name=MARKUP), *options).exit_code == 0
    flop_of_no_batch = sk.solve(flop(), max_iterations=1)
    flop_of_no_batch.save(out / "other.npz")
    return out


def test_a_river_that_the_report_leaves_out_has_the_solutions_numbers(
    solution, served, visit, tmp_path
):
    sk.write_report(solution, tmp_path / "report.html", megabytes=0.3)
    page = visit((tmp_path / "report.html").as_uri())
    page.evaluate("go", RIVER.split(", "))
    assert "left out" in page.inner_text("#notice")
    page.evaluate("go(['x', 'x'])")
    assert "only by its name" in page.inner_text("#notice")

    page = visit(served.address)
    assert page.title() == page.inner_text("h1") == MARKUP
    steps = RIVER.split(", ")
    for count, step in enumerate(steps):
        wait_for(page, ", ".join(steps[:count]))
        page.click(f"[data-card='{step}']" if step[0] == "7" else f"#actions >> text={step}")
    wait_for(page, RIVER)
    page.click("[data-hand='75o']")
    at = solution.at(RIVER).only("75o")
    expected = [
        [
            f"{at.equity[row]:.1%}",
            f"{at.values[row]:z.2f}",
            *map("{:.0%}{:z.2f}".format, at.strategy[row], at.action_values[row]),
        ]
        for row in range(len(at.hands))
    ]
    assert len(expected) == 6
    assert [row[3:] for row in cells(page, "combos")] == expected[::-1]
    names = [hand.translate(str.maketrans("shdc", "♠♥♦♣")) for hand in at.hands]
    assert [row[0] for row in cells(page, "combos")] == names[::-1]

    page.reload()
    wait_for(page, RIVER)
    page.go_back()
    wait_for(page, RIVER.removesuffix(", check"))


def test_either_range_by_category_from_the_pot_and_as_text(solution, served, visit):
    page = visit(f"{served.address}#bet 50%25")
    wait_for(page, "bet 5")
    assert page.inner_text("#line button >> nth=1") == "bet 5 50%"
    page.click("#counting >> text=From the pot")
    assert {row[5].partition("%")[2] for row in cells(page, "combos")} == {"0.00"}
    page.click("#categories >> text=overpair")
    assert page.locator("#grid button:enabled").all_inner_texts() == ["77"]
    page.click("#categories >> text=set")
    assert page.locator("#grid button:enabled").all_inner_texts() == ["77", "33"]

    page.click("#categories .summary button")
    page.click("#players >> text=OOP")
    page.click("#copy button")
    copied = sk.solve(flop(oop=page.input_value("#copy textarea")), max_iterations=1).at("")
    before = solution.at("")
    betting = before.reach * before.strategy[:, before.actions.index("bet 5")]
    weights = dict(zip(copied.hands, copied.reach, strict=True))
    assert [weights.get(hand, 0) for hand in before.hands] == pytest.approx(betting, abs=2e-4)


def test_the_keyboard_alone_follows_a_line(served, visit):
    page = visit(served.address)
    wait_for(page, "")
    for key, line in [("1", "check"), ("2", "check, bet 5"), ("Backspace", "check")]:
        page.keyboard.press(key)
        wait_for(page, line)
    page.keyboard.press("1")
    wait_for(page, "check, check")
    page.focus("#cards [tabindex='0']")
    for key in "ArrowRight", "ArrowDown", "Enter":
        page.keyboard.press(key)
    wait_for(page, "check, check, 6h")
    page.fill("#typed input", "check, jump")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text("'jump'")


def test_the_table_of_cards_has_every_card_and_their_mean(solution, served, visit):
    page = visit(f"{served.address}#check, check")
    wait_for(page, "check, check")
    mean, *rows = cells(page, "deals")
    before = solution.at("check")
    checking = before.share * before.strategy[:, 0]
    assert len(rows) == 24 - 3
    assert float(mean[5]) == pytest.approx(
        checking @ before.action_values[:, 0] / checking.sum(), abs=0.005
    )
    page.click("#deals th >> text=OOP equity")
    equities = [float(row[2].rstrip("%")) for row in cells(page, "deals")[1:]]
    assert equities == sorted(equities, reverse=True)


def test_a_batch_is_a_chart_whose_rows_open(folder, visit):
    rows = json.loads(run("show", folder, "check", "--json").stdout)
    with serving(folder) as listening:
        page = visit(listening.address)
        wait_for(page, "")
        page.keyboard.press("1")
        wait_for(page, "check")
        assert cells(page, "chart")[0][:4] == [
            "mean" if rows[3]["converged"] else "mean ⚠",
            "40",
            *(f"{rows[3][column]:.1%}" for column in ("probability", "equity")),
        ]
        page.click("#chart th >> text=Weight")
        assert [row[1] for row in cells(page, "chart")[2:]] == ["24", "12", "4"]
        page.click("#chart tbody tr >> nth=2")
        expect(page.locator("#turn")).to_contain_text(f"equity {rows[1]['equity']:.1%}")
        assert page.locator("#line button").all_inner_texts() == ["7♠6♥2♦", "check"]
        page.click("#all-boards")
        expect(page.locator("#chart tbody tr")).to_have_count(2 + 3)
        page.keyboard.press("Backspace")
        wait_for(page, "")
        page.fill("#typed input", "jump")
        page.keyboard.press("Enter")
        expect(page.locator("#notice")).to_contain_text("'jump'")
        page.go_back()
        wait_for(page, "check")
        page.focus("#actions button")
        page.keyboard.type("17s\n")
        wait_for(page, "check, check, 7s")
        assert "7s" in cells(page, "chart")[2][-1]


@pytest.mark.parametrize(
    ("path", "options", "status", "words"),
    [
        ("/view?line=check,+jump", {}, 400, "'jump'"),
        ("/view?line=bet+5,+fold", {}, 400, "the hand is over"),
        ("/view?line=check,+check,+4c", {}, 400, "4c"),
        ("/view?line=%ff%00", {}, 400, "line: "),
        (f"/view?line={urllib.parse.quote(MARKUP)}", {}, 400, "line: "),
        ("/view?source=another", {}, 409, "Reload"),
        ("/source?source=another", {}, 409, "Reload"),
        ("/flop.npz", {}, 404, "Not found"),
        ("/", {"Host": "example.com"}, 403, "'example.com' is refused"),
        ("/view", {"Host": "localhost.example.com:80"}, 403, "is refused"),
        ("/view", {"method": "POST"}, 405, "not allowed"),
    ],
)
def test_a_bad_request_is_told_why_and_the_server_lives_on(served, path, options, status, words):
    answer, text, kind = ask(served, path, **options)
    assert (answer, kind) == (status, "text/plain; charset=utf-8")
    assert words in text
    assert ask(served, "/view?line=check", Host="localhost:1")[0] == 200
    assert served.server_address[0] == "127.0.0.1"


def test_a_chart_of_unlike_spots_keeps_the_amount_that_they_share(tmp_path):
    for pot in 10, 12:
        sk.solve(flop(pot=pot), max_iterations=1).save(tmp_path / f"{pot}.npz")
    with serving(tmp_path) as listening:
        chart = json.loads(ask(listening, "/chart?line=X,BET+50%25")[1])
    assert chart["line"] == "check, bet 50%"
    assert [row["game"] for row in chart["rows"]] == ["Pot 10, stack 8.", "Pot 12, stack 8."]


@pytest.mark.slow
def test_a_folder_serves_only_its_batch(folder):
    with serving(folder) as listening:
        for name in "other.npz", "summary.csv", "..%2Fother.npz", "missing.npz":
            assert ask(listening, f"/spots/{name}/")[0] == 404
        for query in "count=0", "count=x", "line=jump":
            assert ask(listening, f"/chart?{query}")[0] == 400
        first = json.loads(ask(listening, "/chart?count=1")[1])["rows"][0]
        assert ask(listening, f"/spots/{first['file']}/")[0] == 200


def test_what_cannot_be_explored_is_refused_at_once(served, folder, tmp_path):
    sk.solve(sk.load("kuhn_poker")).save(tmp_path / "kuhn")
    for arguments, words in [
        ([folder, "--port", served.server_port], f"port: {served.server_port} is in use"),
        ([folder, "--port", 70_000], "port: "),
        ([tmp_path, "--port", 0], "holds no solution"),
        ([tmp_path / "kuhn", "--port", 0], "has no lines or hands"),
        ([GAMES / "river.toml", "--port", 0], "river.toml"),
    ]:
        result = run("explore", "--no-browser", *arguments)
        assert result.exit_code == 2
        assert words in result.stderr


@pytest.mark.slow
def test_ctrl_c_stops_the_server(folder):
    command = [sys.executable, "-m", "spiel_kron", "explore", folder, "--port=0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"Exploring at http://127.0.0.1:")
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 0
