"""The checks of a near-field transform."""

from calibration.health.result import Check
from hil.near_field.transform import ScanTransform


def transform_checks(found: ScanTransform) -> list[Check]:
    """Whether the probe is known, and whether the readings determine the far field."""
    probe, of_probe = found.approach.probe, found.approach.probe.doubts
    doubts = [doubt for doubt in found.doubts if doubt not in (*of_probe, found.left_out)]
    if found.method == "plane":
        finding = f"The plane's edge reads {-found.edge_db.max():.0f} dB under its peak."
    else:
        finding = (
            f"The fit leaves {found.residual_db.max():.0f} dB unexplained, and errors of "
            f"{found.expected_error_db.max():.0f} dB rms under the peak follow from that."
        )
    corrected = (
        f"The pattern of {probe.name} is corrected. No reading can show whether it is right."
    )
    return [
        Check("probe", "warning" if of_probe else "good", " ".join(of_probe) or corrected),
        Check(
            "near-field",
            "warning" if doubts else "good",
            " ".join([found.describe(), *(doubts or [finding])]),
        ),
    ]
