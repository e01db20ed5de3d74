import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]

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


@pytest.fixture
def visit():
    """Opens an address in Chromium. An error there, or a request elsewhere, fails the test."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=_QUIET).new_page()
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
