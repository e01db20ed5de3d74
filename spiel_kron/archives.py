"""Versioned files of named arrays: NumPy's .npz, without pickle, written atomically."""

import contextlib
import io
import os
import tempfile
import tokenize
import uuid
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from spiel_kron.errors import InputError, quoted

PathLike = str | os.PathLike[str]
Members = Iterable[tuple[str, Any]]

# What reading a damaged archive, or using what it holds, can raise.
_DAMAGE = (
    *(OSError, ValueError, EOFError, RuntimeError, LookupError, TypeError, AttributeError),
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError, SyntaxError),
)


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"path: {quoted(path)} is not a file name. Give text or a Path.")
    return Path(os.path.expanduser(path))


def _unwritable(path: Path, cause: str | None) -> InputError:
    return InputError(f"{path}: cannot be written ({cause}). Choose another place.")


def require_writable(path: PathLike) -> None:
    """So that a long solve does not end with nowhere to go."""
    path = as_path(path)
    if os.path.isdir(path):
        raise _unwritable(path, "Is a directory")
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise _unwritable(path, error.strerror) from None


@contextlib.contextmanager
def replacing(path: PathLike, suffix: str = "") -> Iterator[Path]:
    """A file to write. Whatever happens, `path` ends with its old contents or all of the new."""
    path = as_path(path)
    partial = path.parent / f".{path.name[:50]}.{uuid.uuid4().hex[:8]}.partial{suffix}"
    try:
        with partial.open("xb") as file:
            yield partial
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise _unwritable(path, error.strerror) from None
    finally:
        if os.path.exists(partial):
            partial.unlink()


def _stream(file: Any, kind: str, version: int, members: Members) -> None:
    """Holds one member in memory at a time."""
    with zipfile.ZipFile(file, "w") as archive:
        for part in [("format", f"spiel_kron {kind}"), ("version", version)], members:
            for name, array in part:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def write_archive(path: PathLike | IO[bytes], kind: str, version: int, members: Members) -> None:
    if isinstance(path, io.BufferedIOBase):
        return _stream(path, kind, version, members)
    with replacing(as_path(path)) as partial, partial.open("wb") as file:
        _stream(file, kind, version, members)


@contextlib.contextmanager
def open_archive(
    source: PathLike | IO[bytes], kind: str, newest: int, *, thorough: bool = False
) -> Iterator[Mapping[str, np.ndarray]]:
    """Members are read as they are asked for. Any damage that shows meanwhile is an InputError.

    If `thorough`, all are checked first.
    """
    try:
        with contextlib.ExitStack() as stack:
            file = (
                source
                if isinstance(source, io.BufferedIOBase)
                else stack.enter_context(as_path(source).open("rb"))
            )
            archive = stack.enter_context(np.lib.npyio.NpzFile(file, allow_pickle=False))
            if str(archive["format"]) != f"spiel_kron {kind}":
                raise ValueError
            if thorough and archive.zip and archive.zip.testzip():
                raise ValueError
            if (version := int(archive["version"])) > newest:
                raise InputError(
                    f"{source}: has format version {version}, and this release reads up to "
                    f"{newest}. Upgrade spiel_kron."
                )
            yield archive
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{source}: cannot be read ({error.strerror}). Check the name.") from None
    except _DAMAGE as error:
        raise InputError(
            f"{source}: is not a saved {kind}, or is cut short or damaged. Make it again."
        ) from error
