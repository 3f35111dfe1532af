"""Readers and writers for the files that users have."""

from typing import TYPE_CHECKING

from hil.lazy import lazy_names

if TYPE_CHECKING:
    from hil.formats.frames import (
        attach_network,
        channel_from_dataframe,
        channel_from_network,
        patterns_from_dataframe,
        to_dataframe,
        to_network,
    )
    from hil.formats.labelled import to_xarray
    from hil.formats.mapping import load_mapping, save_mapping
    from hil.formats.options import ReadOptions
    from hil.formats.reading import (
        attach_details,
        detect_kind,
        read_channel,
        read_elements,
        read_network,
        read_patterns,
    )
    from hil.formats.writing import write_channel, write_elements, write_network, write_patterns

__all__ = [
    "ReadOptions",
    "attach_details",
    "attach_network",
    "channel_from_dataframe",
    "channel_from_network",
    "detect_kind",
    "load_mapping",
    "patterns_from_dataframe",
    "read_channel",
    "read_elements",
    "read_network",
    "read_patterns",
    "save_mapping",
    "to_dataframe",
    "to_network",
    "to_xarray",
    "write_channel",
    "write_elements",
    "write_network",
    "write_patterns",
]

__getattr__ = lazy_names(
    __name__,
    dict.fromkeys(__all__, "hil.formats.frames")
    | {name: "hil.formats.reading" for name in __all__ if name.startswith("read_")}
    | {name: "hil.formats.writing" for name in __all__ if name.startswith("write_")}
    | dict.fromkeys(("attach_details", "detect_kind"), "hil.formats.reading")
    | dict.fromkeys(("load_mapping", "save_mapping"), "hil.formats.mapping")
    | {"ReadOptions": "hil.formats.options", "to_xarray": "hil.formats.labelled"},
)
