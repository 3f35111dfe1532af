"""Example benches and campaigns, one folder each."""

from pathlib import Path

from hil.errors import InputError
from hil.output import write_files

_HERE = Path(__file__).parent


def example_names() -> list[str]:
    """The examples that `write_example` knows."""
    return sorted(path.parent.name for path in _HERE.glob("*/campaign.toml"))


def write_example(folder: str | Path, example: str = "patterns") -> list[Path]:
    """Write an example's files into `folder`. A file with other content is never replaced.

    Returns the files::

        write_example("lab", "sparse")
    """
    if example not in example_names():
        raise InputError(f"unknown example {example!r}; use {', '.join(example_names())}")
    files = {
        Path(folder, path.name): path.read_bytes() for path in sorted((_HERE / example).iterdir())
    }
    return write_files(files, own=lambda path: path.read_bytes() == files[path])
