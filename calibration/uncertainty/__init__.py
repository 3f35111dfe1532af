"""95 % intervals on a run's headline figures, by seeded Monte Carlo."""

from collections.abc import Sequence
from pathlib import Path

from calibration.channel import measure_channel
from calibration.measurement import measurements
from calibration.options import CalibrationOptions
from calibration.run_access import opened
from calibration.uncertainty.channel import channel_uncertainty
from calibration.uncertainty.monte_carlo import DRAWS
from calibration.uncertainty.patterns import pattern_uncertainty
from calibration.uncertainty.result import Interval, Uncertainty
from hil.coupling import Beam, Null
from hil.errors import InputError
from hil.runfile import Run
from hil.units import frequency_index

__all__ = ["Interval", "Uncertainty", "estimate_uncertainty"]


def estimate_uncertainty(
    run: Run | str | Path,
    options: CalibrationOptions | None = None,
    frequency_hz: float | str | None = None,
    *,
    beam: Beam | None = None,
    nulls: Sequence[Null] = (),
    draws: int = DRAWS,
    seed: int = 0,
) -> Uncertainty:
    """Intervals for a pattern or channel run at one frequency, which defaults to the beam's.

    Patterns give each port's peak directivity, peak realized gain and efficiency; with a `beam`,
    also what its weights achieve, and the depth of its `nulls`. A channel gives its effective
    capacity. The method is that of JCGM 101:2008.
    """
    options = options or CalibrationOptions()
    with opened(run, "patterns", "channel") as source:
        if frequency_hz is None and beam is not None:
            frequency_hz = beam.frequency_hz
        band = [frequency_index(source.frequencies_hz, frequency_hz, str(source.path))]
        if source.header.kind == "patterns":
            (measured,) = measurements(source, options, band)
            return pattern_uncertainty(measured, beam, nulls, draws, seed)
        if beam is not None or nulls:
            raise InputError(f"{source.path} is a channel, which has no beam or nulls")
        return channel_uncertainty(measure_channel(source, options, band), 0, draws, seed)
