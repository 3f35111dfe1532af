"""The files that a page may open: those under one folder."""

import os
from pathlib import Path

from hil.errors import InputError
from hil.runfile import is_run
from hil.settings import read_toml

_DEEPEST, _MOST_FILES = 3, 500


class Folder:
    """Names are relative to `root`, with forward slashes."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()

    def path(self, name: str, suffix: str) -> Path:
        """Refuses a name that leads out of the folder, also through a link."""
        path = (self.root / name.replace("\0", "")).resolve()
        if not path.is_relative_to(self.root):
            raise InputError(f"{name} is not under the folder that the console was started in")
        if path.suffix.lower() != suffix:
            raise InputError(f"{name}: end the name with {suffix}")
        return path

    def name(self, path: Path) -> str:
        """The inverse of `path`."""
        return path.relative_to(self.root).as_posix()

    def listing(self) -> dict[str, list[str]]:
        """The `campaigns` and the `runs`."""
        found: list[Path] = []
        for folder, folders, names in os.walk(self.root):
            deep = len(Path(folder).relative_to(self.root).parts) >= _DEEPEST
            folders[:] = [] if deep else sorted(name for name in folders if name[0] != ".")
            paths = (Path(folder, name) for name in sorted(names))
            found += [path for path in paths if path.suffix.lower() in (".toml", ".hil")]
            if len(found) > _MOST_FILES:
                break
        inside = [path for path in found if path.resolve().is_relative_to(self.root)]
        return {
            "campaigns": [self.name(path) for path in inside if _is_campaign(path)],
            "runs": [self.name(path) for path in inside if is_run(path)],
        }


def _is_campaign(path: Path) -> bool:
    if path.suffix.lower() != ".toml":
        return False
    try:
        tables = read_toml(path)
    except InputError:
        return True  # its dry run will say what is wrong with it
    return "sweep" in tables and "vna" not in tables
