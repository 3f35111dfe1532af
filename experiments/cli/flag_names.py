"""The flag that stands for a Python argument in a message."""

from collections.abc import Mapping

# Any other flag is its argument's name with hyphens.
_IRREGULAR = {
    "array": "patterns",
    "band_hz": "band",
    "columns": "column",
    "directions_deg": "user",
    "direction_deg": "theta",
    "labels": "label",
    "noise_rms": "noise-db",
    "region_m": "region",
    "top_db": "limits",
    "step_m": "step",
    "drive_power_w": "drive-power",
    "feed_position_m": "feed-position",
    "file_frequencies_hz": "file-frequencies",
    "frequency_hz": "frequency",
    "ground_plane": "over-ground",
    "origin_m": "shift-origin",
    "path": "path-calibration",
    "phase": "data-phase",
    "phi_deg": "phi",
    "reference_ohm": "port-ohm",
    "scale": "data-scale",
    "theta_deg": "theta",
}


def as_flag(name: str, value: object) -> str:
    """``--radius-m 0.2`` for ``radius_m=0.2``, and ``--no-waves`` for ``waves=False``."""
    flag = "--" + "no-" * (value is False) + _IRREGULAR.get(name, name.replace("_", "-"))
    if value is None or isinstance(value, bool):
        return flag
    if isinstance(value, Mapping):
        return " ".join(as_flag(name, f"{key}={item}") for key, item in value.items())
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    # Double quotes work in every shell, Windows' too.
    return f'{flag} "{text}"' if set(text) & set(" ()[]{}*?<>|&;#'") else f"{flag} {text}"
