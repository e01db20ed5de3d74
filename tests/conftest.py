import contextlib
import gc
import os
import shutil
from importlib.metadata import version
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

import spiel_kron as sk
from spiel_kron.engines import cuda_grid
from spiel_kron.kernels.cuda import runtime
from spiel_kron.layout import blocks
from spiel_kron.poker import declaration
from tests.support import cuda_harness
from tests.support.examples import small_river
from tests.support.saved import members_of

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_PROGRAMS = {"chromium": ("chromium", "chromium-browser"), "firefox": ("firefox", "firefox-esr")}
# This channel drives an ordinary Firefox, where the default needs Playwright's own build.
_OPTIONS = {"chromium": {"args": _QUIET}, "firefox": {"channel": "moz-firefox"}}
# JavaScript turns any value into text without complaint, so this makes that an error on the page.
_REJECT_STRAY_VALUES = r"""
new MutationObserver(() => {
  for (const part of document.querySelectorAll("body [id]:not(script)")) {
    const stray = part.textContent.match(/\[object \w+\]|undefined|null|NaN/);
    if (stray) throw new Error(`#${part.id} shows ${stray}`);
  }
}).observe(document, { childList: true, subtree: true });
"""

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# With so many libraries loaded, collecting garbage as often as usual is much of the tests' time.
gc.set_threshold(100_000, 20, 20)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Every test that needs a browser is slow, without a mark of its own."""
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def endgames():
    folder = os.environ.get("SPIEL_KRON_ENDGAMES")
    if not folder:
        pytest.skip(
            "set SPIEL_KRON_ENDGAMES to a clone of github.com/Sandholm-Lab/LibratusEndgames"
        )
    return Path(folder)


@pytest.fixture(scope="module")
def browser(request):
    """Chromium, or the browser that a test is parametrized with."""
    name = getattr(request, "param", "chromium")
    if not (program := next(filter(None, map(shutil.which, _PROGRAMS[name])), None)):
        pytest.skip(f"{name} is not on the PATH")
    if name == "firefox" and not version("playwright").startswith("1.64."):
        pytest.skip("Firefox needs the playwright of the dev extra, so install that again")
    with sync_playwright() as playwright:
        launched = getattr(playwright, name).launch(executable_path=program, **_OPTIONS[name])
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens an address. An error, a text like "NaN", or a request elsewhere fails the test."""
    with contextlib.closing(browser.new_context()) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.add_init_script(_REJECT_STRAY_VALUES)
        trouble, requests, visited = [], [], []
        for event in "pageerror", "dialog":
            page.on(event, lambda problem: trouble.append(problem))
        page.on("request", lambda request: requests.append(request.url))

        def open_address(address):
            visited.append(address.partition("#")[0])
            page.goto(address)
            return page

        yield open_address
        assert trouble + [url for url in requests if not url.startswith(tuple(visited))] == []


@pytest.fixture
def harness(monkeypatch):
    """Puts a fake CuPy in place of the real one, and returns it."""
    if not shutil.which("g++"):
        pytest.skip("the harness needs g++")
    fake = cuda_harness.FakeCupy()
    monkeypatch.setattr(runtime, "cupy", lambda: fake)
    return fake


@pytest.fixture(params=["harness", pytest.param("gpu", marks=pytest.mark.gpu)])
def _cuda(request, monkeypatch):
    """Runs a test on the harness and on a GPU, with several blocks and groups in a small game."""
    monkeypatch.setattr(blocks, "_TILE_ROWS_IN_A_BLOCK", 40)
    monkeypatch.setattr(cuda_grid, "_FEWEST_NUMBERS_IN_A_GROUP", 100_000)
    if request.param == "harness":
        request.getfixturevalue("harness")
    try:
        runtime.cupy()
    except sk.InputError:
        pytest.skip("there is no GPU")


@pytest.fixture(scope="session")
def solution_members():
    """The arrays of a small saved solution, by name."""
    return members_of(sk.solve(small_river(), max_iterations=2))


@pytest.fixture
def load_contents(tmp_path):
    """Gives a function that loads text or bytes from a file. JSON as text gets a board too."""

    def load(contents, **changes):
        if isinstance(contents, str):
            changes = {"board": "Kd8c4h3s"} | changes if contents[0] == "{" else changes
            contents = contents.encode()
        (tmp_path / "file").write_bytes(contents)
        return sk.load(tmp_path / "file", **changes)

    return load


@pytest.fixture(params=["equity", "showdowns"])
def _each_all_in(request, monkeypatch):
    """Runs a test with an early all-in as one matrix of equities, and as showdowns."""
    monkeypatch.setattr(blocks, "_TILE_ROWS_IN_A_BLOCK", 40)
    if request.param == "showdowns":
        monkeypatch.setattr(declaration, "MOST_PAIRS_FOR_EQUITY", 0)
