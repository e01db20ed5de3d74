"""What `spiel-kron explore` answers: the page and its views, for a solution or a folder of them."""

import contextlib
import threading
import urllib.parse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bottle

from spiel_kron.app import comparison
from spiel_kron.app.comparison import Entry, Row
from spiel_kron.app.pages import page_with
from spiel_kron.app.views import View, actions_at, solution_data, view_after
from spiel_kron.errors import InputError, quoted
from spiel_kron.poker.lines import Position, walk
from spiel_kron.solutions.reading import Reader
from spiel_kron.solutions.solution import Solution, open_poker_solution

# A web site can point a name of its own at this machine, but it cannot send one of these.
_OWN_HOSTS = ("localhost", "127.0.0.1", "[::1]")
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class OpenSolution(contextlib.ExitStack):
    """Keeps the solution that was last asked for open, so that memory holds only one."""

    _path: Path | None = None

    def of(self, path: Path) -> Solution:
        if path != self._path:
            self._path = None
            self.close()
            self._solution = self.enter_context(open_poker_solution(path))
            self._path = path
        return self._solution


class _Chart:
    """The rows of a folder's spots, which are kept once they have been read."""

    def __init__(self, entries: list[Entry], opened: OpenSolution) -> None:
        self._entries = entries
        self._opened = opened
        self._rows: dict[tuple[Entry, str], Row] = {}

    def _keep(self, entry: Entry, path: Path, reader: Reader, position: Position) -> Row:
        row = comparison.row_at(entry, reader, position)
        row |= {"file": path.name, "actions": actions_at(reader.spot, position.node)}
        self._rows[entry, position.line()] = row
        return row

    def _row(self, entry: Entry, line: str) -> Row:
        if (entry, line) in self._rows:
            return self._rows[entry, line]
        if not isinstance(path := entry.source, Path):
            return comparison.failed_row(entry, path)
        try:
            reader = self._opened.of(path).reader
            position = reader.find(line)
            if not position.cards:  # Opening a file costs more than reading all its first street.
                for other in walk(reader.spot, Position(reader.spot.tree.root), end_street=1):
                    if other.node.children and (entry, other.line()) not in self._rows:
                        self._keep(entry, path, reader, other)
            row = self._keep(entry, path, reader, position)
        except InputError as error:
            row = comparison.failed_row(entry, error)
        self._rows[entry, line] = row
        return row

    def after(self, line: str, count: int) -> View:
        """Returns the rows of the first `count` spots after a line, and their means."""
        rows = [self._row(entry, line) for entry in self._entries[:count]]
        if count >= len(self._entries):
            comparison.require_figures(rows)
        return {"rows": rows, "means": list(comparison.means(rows))}


def _asked(name: str) -> str:
    """Returns a parameter of the request's address, or "" without one."""
    return dict(urllib.parse.parse_qsl(bottle.request.query_string)).get(name, "")


def _require_own_host() -> None:
    host = bottle.request.environ.get("HTTP_HOST", "")
    name, _, port = host.rpartition(":")
    if (name if port.isdecimal() else host).lower() not in _OWN_HOSTS:
        bottle.abort(403, f"Host: {quoted(host)} is refused. Use localhost or 127.0.0.1.")


def _add_headers() -> None:
    bottle.response.headers.update(_HEADERS)


def _as_text(error: bottle.HTTPError) -> str:
    """Sends an error as plain text, so that nothing which it quotes can be markup."""
    _add_headers()
    bottle.response.content_type = "text/plain; charset=utf-8"
    return f"{error.body}\n"


def _guarded_application() -> bottle.Bottle:
    """Makes an application with no routes, which answers one request at a time, from here alone."""
    lock = threading.Lock()

    def guard(route: Callable[..., Any]) -> Callable[..., Any]:
        def guarded(**arguments: str) -> Any:
            try:
                with lock:
                    return route(**arguments)
            except InputError as error:
                bottle.abort(400, str(error))

        return guarded

    application = bottle.Bottle()
    application.install(guard)
    application.add_hook("before_request", _require_own_host)
    application.add_hook("after_request", _add_headers)
    application.default_error_handler = _as_text
    return application


def _add_solutions(application: bottle.Bottle, at: str, find: Callable[..., Solution]) -> None:
    """Adds the routes to a solution's page and views. `find` takes the wildcards of `at`."""

    @application.get(at)
    def page(**wildcards: str) -> str:
        return page_with(solution_data(find(**wildcards)) | {"served": True, "listed": at != "/"})

    @application.get(f"{at}view")
    def view(**wildcards: str) -> View:
        return view_after(find(**wildcards).reader, _asked("line"))


def _add_folder(application: bottle.Bottle, folder: Path, opened: OpenSolution) -> None:
    entries = comparison.entries_in(folder)
    paths = {each.source.name: each.source for each in entries if isinstance(each.source, Path)}
    chart = _Chart(entries, opened)

    def find(name: str) -> Solution:
        if name not in paths:
            bottle.abort(404, f"{quoted(name)} is not one of this batch's solutions.")
        return opened.of(paths[name])

    @application.get("/")
    def page() -> str:
        return page_with({"name": folder.resolve().name, "served": True, "spots": len(entries)})

    @application.get("/chart")
    def rows() -> View:
        count = _asked("count") or str(len(entries))
        if count not in map(str, range(1, len(entries) + 1)):
            raise InputError(f"count: {quoted(count)} is not from 1 to {len(entries)}.")
        return chart.after(_asked("line"), int(count))

    _add_solutions(application, "/spots/<name>/", find)


def explorer(path: Path, opened: OpenSolution) -> bottle.Bottle:
    """Makes the WSGI application for a saved solution or a batch's folder, and checks that path."""
    application = _guarded_application()
    if path.is_dir():
        _add_folder(application, path, opened)
    else:
        solution = opened.of(path)
        _add_solutions(application, "/", lambda: solution)
    return application
