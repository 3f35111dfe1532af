"""Analog Devices ADAR1000 chips through pyadi-iio. The driver has not met hardware."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from drivers.beamformers.options import BeamformerOptions
from drivers.link import Connection
from hil.arrays import Floats
from hil.errors import HilError, InputError, InstrumentError

_TOP_GAIN_SETTING = 127
_CHANNELS_A_CHIP = 4
# Analog Devices' fit for one board: a setting, and its gain in dB when receiving and transmitting.
_FITTED_GAINS = np.array(
    [
        (4, -18.0, -22.7),
        (8, -15.8, -19.6),
        (12, -14.1, -17.3),
        (16, -12.7, -15.5),
        (24, -10.7, -12.6),
        (32, -9.2, -10.4),
        (48, -7.2, -7.4),
        (64, -5.6, -5.3),
        (90, -3.4, -2.6),
        (110, -1.7, -1.0),
        (127, 0.0, 0.0),
    ]
)


class Adar1000:
    """Sets phase, gain and enable, and latches them. It never touches an amplifier's bias, so
    bring the board up with its own routine first. The step attenuator is kept out."""

    class Options(BeamformerOptions):
        """`chips` gives, for each chip's label, the array port on its channels 1 to 4; 0 is unused.

        `measured_gains_db` holds the gains of the settings 127, 126, …, from 0 dB down. Without it
        they follow Analog Devices' fit for one board, which ends at the setting 4.
        """

        mode: Literal["rx", "tx"]
        channels: int = Field(default=4, ge=1, le=1024)
        phase_bits: int = Field(default=7, ge=1, le=7)
        chips: dict[str, tuple[int, int, int, int]] = Field(default={"csb1_chip1": (1, 2, 3, 4)})
        measured_gains_db: list[float] = Field(default_factory=list, max_length=128)

        @model_validator(mode="after")
        def _each_port_once(self) -> Self:
            ports = sorted(port for chip in self.chips.values() for port in chip if port)
            if ports != list(range(1, self.channels + 1)):
                raise ValueError(f"chips must name each port from 1 to {self.channels} once")
            if "gain_step_db" in self.model_fields_set:
                raise ValueError("the chip sets its own gain steps; give measured_gains_db instead")
            return self

        def gains_db(self) -> Floats:
            settings, fitted_db = _FITTED_GAINS[:, 0], _FITTED_GAINS[:, 1 + (self.mode == "tx")]
            every = np.arange(_TOP_GAIN_SETTING, settings[0] - 1, -1)
            gains = np.array(self.measured_gains_db or np.interp(every, settings, fitted_db))
            return np.asarray(gains[gains >= -self.gain_range_db])

        def can_switch_off(self) -> bool:
            return True

    def __init__(self, connection: Connection, options: Options) -> None:
        # Given no host, libiio would search the network and take whatever answers.
        if not re.fullmatch(r"(ip|usb|serial):\S+|local:", connection.address):
            raise InputError(
                f"{connection.address!r} is not an IIO address; write ip:HOST, usb:1.2.5 or local:"
            )
        self._connection, self._options, self._states = connection, options, options.states()
        self._context: Any = None
        self._chips: list[Any] = []

    def identify(self) -> str:
        with self._open():
            return f"Analog Devices,ADAR1000,{' '.join(self._options.chips)}"

    def apply(self, states: Sequence[tuple[int, ...]]) -> None:
        self._states.require_allowed(states)
        options, mode = self._options, self._options.mode
        self._log(f"{mode} {[list(map(int, codes)) for codes in states]}")
        with self._open() as chips:
            switches = []
            for chip, ports in zip(chips, options.chips.values(), strict=True):
                for channel, port in zip(chip.channels, ports, strict=True):
                    phase, gain, on = states[port - 1] if port else self._states.quietest
                    phase_deg = 360 * options.phase_setting(phase) / self._states.phases
                    setattr(channel, f"{mode}_attenuator", False)
                    setattr(channel, f"{mode}_gain", _TOP_GAIN_SETTING - int(gain))
                    setattr(channel, f"{mode}_phase", phase_deg)
                    switches.append((channel, bool(on)))
            for chip in chips:
                chip.beam_mem_enable = False
                getattr(chip, f"latch_{mode}_settings")()
            # Only now, so that no channel comes on at the gain that it was left with.
            for channel, enabled in switches:
                setattr(channel, f"{mode}_enable", enabled)
            for chip in chips:
                # With an external T/R pin the board chooses, and pyadi-iio cannot read the mode.
                if chip.tr_source != "external" and chip.mode != mode:
                    chip.mode = mode
        self._connection.clock.sleep(options.settle_s)

    def close(self) -> None:
        self._context, self._chips = None, []

    def _log(self, text: str) -> None:
        if self._connection.log is not None:
            self._connection.log(self._connection.name, ">", text.encode())

    @contextmanager
    def _open(self) -> Iterator[list[Any]]:
        try:
            if not self._chips:
                self._connect()
            yield self._chips
        except HilError:
            raise
        except Exception as error:  # pyadi-iio raises plain Exception
            self.close()
            raise InstrumentError(
                f"{self._connection.name} ({self._connection.address}): {error}; "
                "check the address, the cable and the chips' labels"
            ) from error

    def _connect(self) -> None:
        try:
            import adi
            import iio  # type: ignore[import-untyped,unused-ignore]
        except (ImportError, OSError, AttributeError, TypeError) as error:
            raise InputError(
                f"the adar1000 driver cannot load pyadi-iio: {error}; "
                'install libiio, and pip install "antenna-hil[adar1000]"'
            ) from error
        self._context = iio.Context(self._connection.address)
        self._context.set_timeout(int(1000 * self._connection.timeout_s))
        own = list(range(1, _CHANNELS_A_CHIP + 1))
        self._chips = [
            adi.adar1000(
                context=self._context,
                chip_id=label,
                array_element_map=[own],
                channel_element_map=own,
            )
            for label in self._options.chips
        ]
