"""The instruments' tables in a bench file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from calibration.flaws import MAX_PATH_LOSS_DB
from drivers.stage import Axis
from hil.settings import Settings

# A channel's name goes into instrument messages, so it can hold no separator.
ChannelName = Annotated[
    str,
    BeforeValidator(lambda name: str(name) if type(name) is int else name),
    Field(pattern=r"^[A-Za-z0-9_!.:-]{1,32}$"),
]


class InstrumentSettings(Settings):
    """`options` belong to the driver. A simulated bench gives no `address`."""

    driver: str
    name: str = Field(default="", pattern=r"^[\w-]*$")
    address: str = ""
    timeout_s: float = Field(default=5.0, gt=0)
    options: dict[str, Any] = Field(default_factory=dict)


AnalyzerPort = Annotated[int, Field(ge=1, le=9, strict=True)]
AnalyzerPorts = Annotated[
    list[AnalyzerPort],
    BeforeValidator(lambda ports: [ports] if isinstance(ports, int) else ports),
    Field(min_length=1),
]


class ProbePorts(Settings):
    """The analyser's ports that lead straight to a dual-polarised probe."""

    horizontal: AnalyzerPort
    vertical: AnalyzerPort


class VnaSettings(InstrumentSettings):
    """`sweep_overhead_s`, what a sweep takes beyond points ÷ IF bandwidth, serves estimates.

    `ports` are the analyser's on the array's side: one, or one for each port of the array. On the
    other side stand its `receivers`, likewise, or the `probe`. One sweep reads all that listen to
    the side which `transmits`. A thru that loses over `max_path_loss_db` is doubted.
    """

    max_power_dbm: float = 0.0
    max_path_loss_db: float = Field(default=MAX_PATH_LOSS_DB, gt=0)
    sweep_overhead_s: float = Field(default=0.01, ge=0)
    ports: AnalyzerPorts = Field(default=[1])
    receivers: AnalyzerPorts | None = None
    probe: ProbePorts | None = None
    transmits: Literal["array", "receiver"] = "array"

    @property
    def array_ports(self) -> dict[int, int]:
        """The analyser's port by a step's `port`, which is 0 where there is but one."""
        return dict(enumerate(self.ports, int(len(self.ports) > 1)))

    @property
    def receiver_ports(self) -> dict[str, int]:
        """The analyser's port by a step's `receiver`, which is empty where there is but one."""
        if self.probe is not None:
            return self.probe.model_dump()
        first, *more = ports = self.receivers or [2]
        return {f"rx {n}": port for n, port in enumerate(ports, 1)} if more else {"": first}

    @model_validator(mode="after")
    def _distinct_ports(self) -> Self:
        if self.probe and self.receivers:
            raise ValueError("give probe or receivers, not both")
        used = [*self.ports, *self.receiver_ports.values()]
        if twice := [port for port in used if used.count(port) > 1]:
            raise ValueError(
                f"the analyser's port {twice[0]} leads to two places; give ports, and receivers "
                "or probe, ports of their own (by default they are 1 and 2)"
            )
        return self


class _AxisSettings(Settings):
    channel: ChannelName
    direction: Literal[1, -1] = 1
    settle_s: float = Field(default=0.5, ge=0)

    @model_validator(mode="after")
    def _has_travel(self) -> Self:
        axis = self.axis("")
        if axis.reach[0] >= axis.reach[1]:
            raise ValueError(f"limits_{axis.unit} must be [lowest, highest], with room to move")
        return self

    def axis(self, controller: str) -> Axis:
        raise NotImplementedError


class RotaryAxis(_AxisSettings):
    """The controller counts ``direction · counts_per_deg · (angle + offset_deg)``."""

    limits_deg: tuple[float, float]
    speed_deg_s: float = Field(default=6.0, gt=0)
    tolerance_deg: float = Field(default=0.1, gt=0)
    offset_deg: float = 0.0
    backlash_deg: float = Field(default=0.0, ge=0)
    counts_per_deg: float = Field(default=1.0, gt=0)
    continuous: bool = False

    def axis(self, controller: str) -> Axis:
        return Axis(
            controller,
            self.channel,
            "deg",
            self.limits_deg,
            self.speed_deg_s,
            self.tolerance_deg,
            self.offset_deg,
            self.direction * self.counts_per_deg,
            self.backlash_deg,
            self.settle_s,
            self.continuous,
        )


class LinearAxis(_AxisSettings):
    """The controller counts ``direction · counts_per_m · (position + offset_m)``."""

    limits_m: tuple[float, float]
    speed_m_s: float = Field(default=0.008, gt=0)
    tolerance_m: float = Field(default=1e-4, gt=0)
    offset_m: float = 0.0
    backlash_m: float = Field(default=0.0, ge=0)
    counts_per_m: float = Field(default=1000.0, gt=0)

    def axis(self, controller: str) -> Axis:
        return Axis(
            controller,
            self.channel,
            "m",
            self.limits_m,
            self.speed_m_s,
            self.tolerance_m,
            self.offset_m,
            self.direction * self.counts_per_m,
            self.backlash_m,
            self.settle_s,
        )


class Axes(Settings):
    """An axis's name says what it moves: the array, the probe, or an antenna on a slider."""

    azimuth: RotaryAxis | None = None
    elevation: RotaryAxis | None = None
    roll: RotaryAxis | None = None
    polarization: RotaryAxis | None = None
    tx_x: LinearAxis | None = None
    tx_y: LinearAxis | None = None
    tx_z: LinearAxis | None = None
    rx_x: LinearAxis | None = None
    rx_y: LinearAxis | None = None
    rx_z: LinearAxis | None = None


class PositionerSettings(InstrumentSettings):
    """One motion controller."""

    axes: Axes

    @model_validator(mode="after")
    def _distinct_channels(self) -> Self:
        channels = [axis.channel for _, axis in self.axes if axis is not None]
        if not channels or len(set(channels)) < len(channels):
            raise ValueError("axes: give at least one axis, each on a channel of its own")
        return self


class ProbeChannels(Settings):
    """The switch channels that lead to a dual-polarised probe."""

    horizontal: ChannelName
    vertical: ChannelName


class SwitchSettings(InstrumentSettings):
    """`ports` lead from the analyser's port 1 to the array. From its port 2, `probe` leads to
    the probe, `receivers` to receiving antennas, and `return_ports` back to the array."""

    ports: list[ChannelName] = Field(default_factory=list)
    probe: ProbeChannels | None = None
    receivers: list[ChannelName] = Field(default_factory=list)
    return_ports: list[ChannelName] = Field(default_factory=list)

    @property
    def receiver_channels(self) -> dict[str, str]:
        """The channel for each name that a step's `receiver` can take."""
        return {
            **(self.probe.model_dump() if self.probe else {}),
            **{f"rx {n}": channel for n, channel in enumerate(self.receivers, 1)},
            **{f"port {n}": channel for n, channel in enumerate(self.return_ports, 1)},
        }

    @model_validator(mode="after")
    def _distinct_channels(self) -> Self:
        channels = [*self.ports, *self.receiver_channels.values()]
        if not channels:
            raise ValueError("give the channels that it switches: ports, probe or receivers")
        if twice := [channel for channel in channels if channels.count(channel) > 1]:
            raise ValueError(f"channel {twice[0]} is listed twice; each leads to one place")
        return self
