import contextlib
import os
import shutil
from importlib.metadata import version
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_PROGRAMS = {"chromium": ("chromium", "chromium-browser"), "firefox": ("firefox", "firefox-esr")}
# This channel drives an ordinary Firefox, where the default needs Playwright's own build.
_OPTIONS = {"chromium": {"args": _QUIET}, "firefox": {"channel": "moz-firefox"}}

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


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
    """Opens an address. An error there, or a request elsewhere, fails the test."""
    with contextlib.closing(browser.new_context()) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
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
