"""The one writer of output files, and the one rule for what it may replace.

A run file, a folder, a write-protected file and an input of the work at hand are never replaced.
Any other file is replaced only if `overwrite` is given, or if it is our own earlier output.
"""

import os
import stat
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from hil.errors import InputError, argument

Content = str | bytes | Iterable[str]
IsOwn = Callable[[Path], bool]

_DATABASE_START = b"SQLite format 3\0"
_ENDS_BYTES = 1 << 16
_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def inputs_kept() -> Iterator[None]:
    """Within the block, a file that has been read is not replaced."""
    token = _inputs.set(set(_inputs.get() or ()))
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: Path) -> None:
    """Say that the work at hand takes data from `path`."""
    if (inputs := _inputs.get()) is not None:
        inputs.add(path.resolve())


def marked(mark: str) -> IsOwn:
    """Knows our own earlier output by a text near its start or its end."""

    def is_own(path: Path) -> bool:
        with path.open("rb") as file:
            start = file.read(_ENDS_BYTES)
            file.seek(max(0, path.stat().st_size - _ENDS_BYTES))
            return mark.encode() in start + file.read()

    return is_own


def require_free(
    path: Path | None, suffix: str = "", overwrite: bool | None = None, own: IsOwn | None = None
) -> None:
    """Refuse a name that is taken or does not end in `suffix`, before any work is done.

    `overwrite` is None where the caller has no such argument to offer.
    """
    if path is None:
        return
    if suffix and path.suffix.lower() != suffix:
        raise InputError(f"{path}: end the name with {suffix}")
    if not path.exists():
        return
    if not path.is_file() or _is_database(path):
        raise InputError(f"{path} is a run file or a folder; choose another name")
    if any(read.exists() and read.samefile(path) for read in _inputs.get() or ()):
        raise InputError(f"{path} is the source itself, or another input; choose another name")
    if not (overwrite or (own and own(path))):
        taken = "was not written by antenna-hil, or has been edited" if own else "exists"
        cure = "" if overwrite is None else f", or give {argument('overwrite')}"
        raise InputError(f"{path} {taken}; choose another name{cure}")
    _require_unprotected(path)


def write_files(
    files: Mapping[Path, Content], overwrite: bool | None = None, own: IsOwn | None = None
) -> list[Path]:
    """All files or none: each is written beside its place, and moved there at the end.

    Text is written as UTF-8 with LF line ends. A link keeps pointing at the file it names.
    """
    for path in files:
        require_free(path, "", overwrite, own)
    _replace_all(files)
    return list(files)


def edit_file(path: Path, content: Content) -> None:
    """Write a file's new content, where changing that very file is what the user asks for."""
    _require_unprotected(path)
    _replace_all({path: content})


def _require_unprotected(path: Path) -> None:
    if not path.stat().st_mode & stat.S_IWUSR:
        raise InputError(f"{path} is write-protected, and stays as it is")


def _replace_all(files: Mapping[Path, Content]) -> None:
    drafts = {path: path.resolve().with_name(f".{uuid.uuid4().hex}.part") for path in files}
    try:
        for path, content in files.items():
            _write_draft(drafts[path], content)
            if path.exists():
                drafts[path].chmod(stat.S_IMODE(path.stat().st_mode))
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _write_draft(draft: Path, content: Content) -> None:
    draft.parent.mkdir(parents=True, exist_ok=True)
    with draft.open("xb") as file:
        for part in [content] if isinstance(content, str | bytes) else content:
            file.write(part if isinstance(part, bytes) else part.encode())
        file.flush()
        os.fsync(file.fileno())  # or a power cut could leave an empty file under the old name


def _is_database(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_DATABASE_START)) == _DATABASE_START
