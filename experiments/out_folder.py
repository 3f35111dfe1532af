"""The folders of ``hil study`` and ``hil hologram``, where only their own files are replaced."""

from pathlib import Path

from hil.errors import InputError, argument

PAGE_MARK = "<footer>antenna-hil "

_ENDS_BYTES = 1 << 16


def require_own(path: Path, mark: str) -> None:
    """Refuse to replace a file that does not carry `mark` near its start or its end."""
    if not path.exists():
        return
    if path.is_file():
        with path.open("rb") as file:
            ends = file.read(_ENDS_BYTES)
            file.seek(max(0, path.stat().st_size - _ENDS_BYTES))
            if mark.encode() in ends + file.read() and not ends.startswith(b"SQLite"):
                return
    raise InputError(
        f"{path} was not written by this command; move it, or choose another {argument('out')}"
    )
