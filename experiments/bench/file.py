"""The bench file: which instruments there are, how to reach them, and how they are wired."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from calibration.flaws import Flaws
from calibration.range import ArrayDescription, Range
from calibration.reference import ReferenceAntenna
from drivers import Connection
from drivers.beamformers import BeamformerOptions
from drivers.registry import DRIVERS, find_driver
from drivers.stage import Axis
from experiments.bench.given_settings import SettingsSource, given_settings
from experiments.bench.instruments import (
    InstrumentSettings,
    PositionerSettings,
    SwitchSettings,
    VnaSettings,
)
from hil.errors import InputError, argument
from hil.settings import Settings, check_settings
from hil.sweep import Sweep
from sim_backends.settings import SimulationSettings

Role = Literal["vna", "positioner", "switch", "beamformer"]
ROLES: tuple[Role, ...] = ("vna", "positioner", "switch", "beamformer")
OneOrMany = BeforeValidator(lambda tables: [tables] if isinstance(tables, dict) else tables)


class BenchSettings(Settings):
    """The tables of a bench file. One with a `simulation` table is served by simulators."""

    visa_library: str = "@py"
    retries: int = Field(default=3, ge=0, le=100)
    vna: VnaSettings
    positioner: Annotated[list[PositionerSettings], OneOrMany] = Field(default_factory=list)
    switch: Annotated[list[SwitchSettings], OneOrMany] = Field(default_factory=list)
    beamformer: InstrumentSettings | None = None
    range: Range | None = None
    array: ArrayDescription = ArrayDescription()
    reference_antenna: ReferenceAntenna | None = None
    uncertainty: Flaws = Flaws()
    zero: dict[str, float] = Field(default_factory=dict)
    simulation: SimulationSettings | None = None

    @property
    def flaws(self) -> Flaws:
        """All that the file says of the chamber's flaws."""
        return self.uncertainty.completed(self.range)

    @model_validator(mode="after")
    def _wired_once(self) -> Self:
        axes = [name for part in self.positioner for name, axis in part.axes if axis is not None]
        if twice := [name for name in axes if axes.count(name) > 1]:
            raise ValueError(f"positioner.axes.{twice[0]} is on two controllers; keep one")
        if unknown := self.zero.keys() - set(axes):
            raise ValueError(f"zero.{min(unknown)}: the bench has no such axis; remove the key")
        if sum(bool(part.ports) for part in self.switch) > 1:
            raise ValueError("switch.ports is given on two switches; keep one")
        if sum(bool(part.receiver_channels) for part in self.switch) > 1:
            raise ValueError("probe, receivers and return_ports must all be on one switch")
        if len(self.vna.ports) > 1 and (self.beamformer or any(s.ports for s in self.switch)):
            raise ValueError("vna.ports: list one, since a switch or a beamformer feeds the array")
        if len(self.vna.receiver_ports) > 1 and any(s.receiver_channels for s in self.switch):
            raise ValueError("both the vna and a switch choose the receiver; keep one")
        if self.range is not None:
            self.range.require_axes(axes)
            antenna = self.reference_antenna
            if antenna is not None and abs(antenna.offset_m) >= self.range.distance_m / 2:
                raise ValueError(
                    "reference_antenna.offset_m is half of range.distance_m or more; give, in "
                    "metres, how far its phase centre stands from the centre of rotation"
                )
        return self


@dataclass(frozen=True)
class Part:
    """One instrument of a bench, with its driver class and that driver's checked options."""

    role: Role
    settings: InstrumentSettings
    driver: Any
    options: Settings

    @property
    def is_manual(self) -> bool:
        """Whether a person stands in for the instrument."""
        return bool(getattr(self.driver, "is_manual", False))

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels of a positioner or switch that the bench uses."""
        if isinstance(self.settings, PositionerSettings):
            return tuple(axis.channel for _, axis in self.settings.axes if axis is not None)
        if isinstance(self.settings, SwitchSettings):
            return (*self.settings.ports, *self.settings.receiver_channels.values())
        return ()


@dataclass(frozen=True)
class Leg:
    """The channels, by destination, on one side of the analyser: those of a `switch`, or without
    one the analyser's own ports."""

    switch: str
    channels: Mapping[Any, str]
    is_manual: bool


@dataclass(frozen=True)
class BenchFile:
    """A checked bench file. Making one touches no instrument.

    One that is `recorded` came out of a run file, so a module that it names is never imported.
    """

    settings: BenchSettings
    path: Path
    text: str = ""
    recorded: bool = False
    parts: dict[str, Part] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "parts", {})
        for role in ROLES:
            tables = getattr(self.settings, role) or []
            for number, table in enumerate(tables if isinstance(tables, list) else [tables], 1):
                name = table.name or (role if number == 1 else f"{role}{number}")
                if name in self.parts:
                    raise self.error(f"{role}.name", f"two instruments are called {name!r}")
                self.parts[name] = self._part(role, name, table)
        for key in ("port_names", "positions_m"):
            if len(given := getattr(self.settings.array, key)) not in (0, self.ports):
                raise self.error(
                    f"array.{key}",
                    f"has {len(given)} entries; give one for each of {self.ports} ports",
                )

    def _part(self, role: Role, name: str, table: InstrumentSettings) -> Part:
        if self.recorded and table.driver.lower() not in DRIVERS[role]:
            model = BeamformerOptions if role == "beamformer" else Settings
            known = {k: v for k, v in table.options.items() if k.lower() in model.model_fields}
            return Part(role, table, None, check_settings(model, known, self.path, name))
        try:
            driver = find_driver(role, table.driver)
        except InputError as error:
            raise self.error(f"{name}.driver", str(error)) from error
        options = check_settings(driver.Options, table.options, self.path, f"{name}.options")
        part = Part(role, table, driver, options)
        if self.settings.simulation is not None:
            if table.address:
                problem = "a simulated bench has no addresses; remove it, or remove [simulation]"
                raise self.error(f"{name}.address", problem)
        elif not part.is_manual:
            if not table.address:
                raise self.error(f"{name}.address", "is missing; add it, or add [simulation]")
            try:
                driver(Connection(name, table.address, channels=part.channels), options)
            except InputError as error:
                raise self.error(name, str(error).removeprefix(f"{name}: ")) from error
        return part

    def error(self, key: str, problem: str) -> InputError:
        """An error that names this file and a key in it."""
        return InputError(f"{self.path}: {key}: {problem}")

    def require_sweep(self, sweep: Sweep) -> None:
        """Refuse a sweep above the power ceiling."""
        if sweep.power_dbm > (ceiling_dbm := self.settings.vna.max_power_dbm):
            raise InputError(
                f"power_dbm: {sweep.power_dbm:g} dBm is above the bench's ceiling of "
                f"{ceiling_dbm:g}; lower it, or raise vna.max_power_dbm in {self.path}"
            )

    def reseeded(self, seed: int | None) -> Self:
        """The same bench with another seed for its simulation; None changes nothing."""
        if seed is None:
            return self
        if self.settings.simulation is None:
            raise InputError(f"{self.path} is not a simulated bench; leave out {argument('seed')}")
        if seed < 0:
            raise InputError(f"the seed must be 0 or more, not {seed}")
        simulation = self.settings.simulation.model_copy(update={"seed": seed})
        return replace(self, settings=self.settings.model_copy(update={"simulation": simulation}))

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """Every axis by name, counted from the zero that has been set."""
        zero = self.settings.zero
        return {name: axis.zeroed_at(zero.get(name, 0)) for name, axis in self.built_axes.items()}

    @cached_property
    def built_axes(self) -> dict[str, Axis]:
        """Every axis as its own table gives it."""
        return {
            name: axis.axis(controller)
            for controller, part in self.parts.items()
            if isinstance(part.settings, PositionerSettings)
            for name, axis in part.settings.axes
            if axis is not None
        }

    @cached_property
    def port_leg(self) -> Leg:
        """The channels by array port; empty where there is no choice of port."""
        own = self.settings.vna.array_ports
        return self._leg(lambda switch: dict(enumerate(switch.ports, 1)), own)

    @cached_property
    def receiver_leg(self) -> Leg:
        """The channels by receiver; empty where there is no choice of receiver."""
        return self._leg(lambda switch: switch.receiver_channels, self.settings.vna.receiver_ports)

    def _leg(
        self, channels_of: Callable[[SwitchSettings], Mapping[Any, str]], own: Mapping[Any, int]
    ) -> Leg:
        for name, part in self.parts.items():
            if isinstance(part.settings, SwitchSettings) and channels_of(part.settings):
                return Leg(name, channels_of(part.settings), part.is_manual)
        return Leg("", {to: str(port) for to, port in own.items() if to}, False)

    @property
    def through(self) -> str:
        """The parameter of a reading through the air. In it 1 is the array, 2 the receiver."""
        return "S21" if self.settings.vna.transmits == "array" else "S12"

    @property
    def analyzer(self) -> Part:
        """The one analyser."""
        return next(part for part in self.parts.values() if part.role == "vna")

    @property
    def ports(self) -> int:
        """The number of array ports."""
        if self.port_leg.channels or self.settings.beamformer is None:
            return len(self.port_leg.channels) or 1
        part = next(part for part in self.parts.values() if part.role == "beamformer")
        return int(vars(part.options)["channels"])


BenchSource = SettingsSource | BenchFile


def read_bench(path: BenchSource) -> BenchFile:
    """Read and check a bench file, or its tables as a dict."""
    if isinstance(path, BenchFile):
        return path
    tables, origin, text = given_settings(path, "bench")
    if "sweep" in tables and "vna" not in tables:
        raise InputError(f"{origin} is a campaign file; give the bench file here")
    return BenchFile(check_settings(BenchSettings, tables, origin), origin, text)
