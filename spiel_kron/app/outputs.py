"""Checks the files that a command is to write."""

import contextlib

from spiel_kron.archives import as_path, require_writable
from spiel_kron.errors import InputError


def require_outputs(**outputs: str | None) -> None:
    """Before any work is done. Each may replace only a file of its own kind."""
    paths = {flag: as_path(name) for flag, name in outputs.items() if name is not None}
    for flag, path in paths.items():
        require_writable(path)
        if [other.resolve() for other in paths.values()].count(path.resolve()) > 1:
            raise InputError(f"--{flag}: {path} is named twice. Choose another name.")
        start = b"<!doctype html>" if flag == "report" else b"PK"
        with contextlib.suppress(OSError), path.open("rb") as file:
            if not start.startswith(file.read(len(start))):
                raise InputError(f"--{flag}: {path} is another kind of file. Choose another name.")
        if flag != "report" and path.suffix.lower() in (".csv", ".json", ".html"):
            raise InputError(
                f"--{flag}: {path} would hold a solution, so name it .npz. "
                "Then `show` gives CSV or JSON, and --report a page."
            )
