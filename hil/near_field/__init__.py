"""Near-field scans with a real probe: the far field, the aperture, and channels at any distance."""

from typing import TYPE_CHECKING

from hil.lazy import lazy_names

if TYPE_CHECKING:
    from hil.near_field.aperture import ApertureField, aperture_field
    from hil.near_field.link import DistanceModes, channel_between, modes_against_distance
    from hil.near_field.plane import propagate_plane
    from hil.near_field.planning import choose_readings
    from hil.near_field.probe import Probe
    from hil.near_field.probe_models import aperture_probe, open_probe
    from hil.near_field.samples import transform_samples
    from hil.near_field.scan import NearFieldScan, Poses
    from hil.near_field.scan_files import read_scan, write_scan
    from hil.near_field.transform import ScanTransform, transform_scan

__all__ = [
    "ApertureField",
    "DistanceModes",
    "NearFieldScan",
    "Poses",
    "Probe",
    "ScanTransform",
    "aperture_field",
    "aperture_probe",
    "channel_between",
    "choose_readings",
    "modes_against_distance",
    "open_probe",
    "propagate_plane",
    "read_scan",
    "transform_samples",
    "transform_scan",
    "write_scan",
]

_NAMES = {
    "aperture": "ApertureField aperture_field",
    "link": "DistanceModes channel_between modes_against_distance",
    "plane": "propagate_plane",
    "planning": "choose_readings",
    "probe": "Probe",
    "probe_models": "aperture_probe open_probe",
    "samples": "transform_samples",
    "scan": "NearFieldScan Poses",
    "scan_files": "read_scan write_scan",
    "transform": "ScanTransform transform_scan",
}
__getattr__ = lazy_names(
    __name__,
    {name: f"{__name__}.{module}" for module, names in _NAMES.items() for name in names.split()},
)
