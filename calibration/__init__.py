"""From a run's raw readings to patterns and channels. The run itself is never changed."""

from calibration.channel import calibrate_channel
from calibration.imported import correct_patterns, gate_channel, gate_patterns, substitute_gain
from calibration.mismatch import through_feed
from calibration.options import CalibrationOptions
from calibration.patterns import calibrate_band, calibrate_patterns, calibrate_scan
from calibration.phase_center import PhaseCenters, find_phase_centers, shift_origin
from calibration.pointed import PointedReadings, calibrate_readings

__all__ = [
    "CalibrationOptions",
    "PhaseCenters",
    "PointedReadings",
    "calibrate_band",
    "calibrate_channel",
    "calibrate_patterns",
    "calibrate_readings",
    "calibrate_scan",
    "correct_patterns",
    "find_phase_centers",
    "gate_channel",
    "gate_patterns",
    "shift_origin",
    "substitute_gain",
    "through_feed",
]
