"""Keep the axes' zero in the bench file, whose comments and layout stay as they are."""

from collections.abc import Mapping
from dataclasses import replace

from experiments.bench.file import BenchFile, read_bench
from hil.output import edit_file
from hil.text_files import read_text

_DECIMALS = 6


def with_zero_at(file: BenchFile, positions: Mapping[str, float]) -> BenchFile:
    """The bench with these `positions` as its axes' zero. A bench from a file keeps it there."""
    zero = dict(file.settings.zero)
    for name, position in positions.items():
        zero[name] = round(zero.get(name, 0.0) + position, _DECIMALS) + 0.0
    text = file.text and _write_zero(file, zero)
    return replace(file, settings=file.settings.model_copy(update={"zero": zero}), text=text)


def _write_zero(file: BenchFile, zero: Mapping[str, float]) -> str:
    import tomlkit

    read_bench(file.path)  # it may have been edited since, and must not be made worse
    document = tomlkit.parse(read_text(file.path))
    for key in [key for key in document if key.lower() == "zero"]:
        del document[key]
    table = tomlkit.table().comment("where each axis's zero stands; hil move and hil align set it")
    document["zero"] = table
    document["zero"].update(zero)
    edit_file(file.path, text := tomlkit.dumps(document))
    return text
