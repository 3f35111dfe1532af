"""What the bench asks of each kind of instrument.

A driver is a class made as ``Driver(connection, options)``, where `options` is an instance of
its `Options` table. Making one does no I/O. Every method has a deadline, and raises
`InstrumentError` on failure; the bench then configures the instrument again and retries.
A driver may add ``check() -> str``, which tries the instrument for ``hil check`` harmlessly.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

from hil.arrays import Complexes
from hil.sweep import Sweep, SweepReadBack


class Instrument(Protocol):
    """Every role."""

    def identify(self) -> str:
        """Maker, model and serial number, as far as the instrument tells."""
        ...

    def close(self) -> None:
        """Hand the instrument back to its front panel, and drop the link."""
        ...


class Analyzer(Instrument, Protocol):
    """A vector network analyser."""

    def configure(self, sweep: Sweep) -> SweepReadBack:
        """Set this sweep up from any state, or raise `InputError` if it cannot be done."""
        ...

    def measure(self, parameter: str) -> Complexes:
        """One trace of ``S21``, ``S11``, …, from sweeps that all begin after this call."""
        ...

    def rf_off(self) -> None:
        """Stop the source, where the instrument can."""
        ...


@runtime_checkable
class MultiportAnalyzer(Protocol):
    """What an `Analyzer` may add. Callers use `measure_together`, which does without it."""

    def measure_many(self, parameters: Sequence[str]) -> Complexes:
        """Traces (parameters, frequencies) of ``S21``, ``S31``, …, all from one trigger."""
        ...


class Positioner(Instrument, Protocol):
    """A motion controller. Positions are by channel name, in the controller's own units.

    A driver may add ``home_if_due() -> bool``, which is called before each move and says whether
    it homed; ``forget_home()``, which makes homing due again; and
    ``is_unreferenced``, true while its zero is only where it stood at a restart.
    """

    def read_limits(self) -> Mapping[str, tuple[float, float]]:
        """Each channel's travel; infinite where the controller does not tell."""
        ...

    def read_position(self) -> Mapping[str, float]:
        """Where each channel is."""
        ...

    def start_move(self, targets: Mapping[str, float]) -> None:
        """Begin a move, and return once the controller has accepted it."""
        ...

    def is_busy(self) -> bool:
        """Whether the controller reports motion; False where it cannot tell."""
        ...

    def stop(self) -> None:
        """Halt every channel."""
        ...


class Beamformer(Instrument, Protocol):
    """Gain and phase control for each port."""

    def apply(self, states: Sequence[tuple[int, ...]]) -> None:
        """Load each channel's state codes, latch them, and return once they have settled."""
        ...


class Switch(Instrument, Protocol):
    """An RF switch."""

    def select(self, channel: str, others: Sequence[str]) -> None:
        """Route `channel` in place of the `others` on its leg, and return once it has settled."""
        ...
