"""A channel campaign: S21 between virtual arrays on sliders, switched arrays, or both."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, product
from typing import Any

import numpy as np
from pydantic import Field

from experiments.bench.file import BenchFile
from experiments.campaigns.base import (
    Campaign,
    CampaignSettings,
    CampaignSource,
    Session,
    measure_all,
)
from experiments.campaigns.connecting import JUDGED, make_connections, with_witness
from experiments.campaigns.patterns import chosen_ports
from experiments.campaigns.probe import path_steps, with_other_channels
from experiments.campaigns.revisits import Revisits
from experiments.campaigns.route import short_route, visits
from experiments.campaigns.spans import MOST_POSITIONS, Values
from hil.runfile import Step
from hil.settings import Settings


class Side(Settings):
    """Where one side's sliders go, and which of its switched antennas to use; all by default."""

    x_m: Values | None = None
    y_m: Values | None = None
    z_m: Values | None = None
    ports: list[int] | None = None


class ChannelCalibrationSteps(Settings):
    """`noise_repeats` readings of one entry give the noise floor."""

    path: bool = True
    noise_repeats: int = Field(default=10, ge=0, le=1000)
    drift_every_positions: int | None = Field(default=None, ge=1)


class ChannelSettings(CampaignSettings):
    """Antennas are numbered by slider position, z fastest, and within a position by port."""

    tx: Side = Side()
    rx: Side = Side()
    calibration: ChannelCalibrationSteps = ChannelCalibrationSteps()


@dataclass(frozen=True)
class _Antennas:
    """One side: its sliders' stops, its switched antennas, and where those are with no shift."""

    name: str
    stops: list[dict[str, float]]
    ports: list[int]
    homes_m: list[tuple[float, float, float]]

    def labels(self, stop: int, port: int) -> dict[str, object]:
        shift = [self.stops[stop].get(f"{self.name}_{axis}", 0.0) for axis in "xyz"]
        place = np.add(self.homes_m[port - 1], shift).round(9).tolist() if self.homes_m else None
        number = stop * len(self.ports) + self.ports.index(port) + 1
        return {self.name: number, f"{self.name}_m": place}


class ChannelCampaign(Campaign):
    """Thrus first, then every entry, then repeats of the last one."""

    Options = ChannelSettings
    settings: ChannelSettings

    def __init__(self, settings: ChannelSettings, bench: BenchFile, source: CampaignSource) -> None:
        self.settings, self.bench, self.source = settings, bench, source
        array, self._judged = bench.settings.array, source.has(JUDGED)
        receivers = sum(name.startswith("rx ") for name in bench.receiver_leg.channels) or 1
        if len(array.receivers_m) not in (0, receivers):
            raise bench.error("array.receivers_m", f"give one position for each of {receivers}")
        ports = len(bench.port_leg.channels) or 1
        self._tx = self._antennas("tx", settings.tx, ports, array.positions_m)
        self._rx = self._antennas("rx", settings.rx, receivers, array.receivers_m)
        if len(self._tx.stops) * len(self._rx.stops) > MOST_POSITIONS:
            raise source.error("tx, rx", f"over {MOST_POSITIONS} positions; use larger steps")

    def _antennas(
        self, name: str, side: Side, switched: int, homes_m: list[tuple[float, float, float]]
    ) -> _Antennas:
        along = {f"{name}_{key[0]}": values for key, values in side if key != "ports" and values}
        for axis, values in along.items():
            key = f"{name}.{axis[-1]}_m"
            if axis not in self.bench.axes:
                raise self.source.error(key, f"needs positioner.axes.{axis} in {self.bench.path}")
            if len(set(values)) < len(values):
                raise self.source.error(key, "holds a position twice; list each once")
        if math.prod(map(len, along.values())) > MOST_POSITIONS:
            raise self.source.error(name, f"over {MOST_POSITIONS} positions; use larger steps")
        # A slider that the campaign leaves out rests at zero, so that the positions are known.
        resting = {axis: 0.0 for axis in self.bench.axes if axis.startswith(f"{name}_")}
        stops = [resting | dict(zip(along, at, strict=True)) for at in product(*along.values())]
        ports = chosen_ports(side.ports, switched, self.source, f"{name}.ports")
        return _Antennas(name, stops, ports, homes_m)

    def steps(self) -> Iterator[Step]:
        return chain(self._calibration_steps(), self._channel_steps())

    def run(self, session: Session) -> Mapping[str, Any]:
        make_connections(self, session, self._calibration_steps())
        measure_all(session, self._channel_steps())
        return {}

    def _calibration_steps(self) -> Iterable[Step]:
        bench, ports, wanted = self.bench, self._tx.ports, self.settings.calibration
        if not wanted.path:
            return ()
        thrus = path_steps(bench, ports, [f"rx {port}" for port in self._rx.ports])
        if not self._judged:
            return thrus
        return with_witness(with_other_channels(bench, thrus, ports, wanted.noise_repeats > 1))

    def _channel_steps(self) -> Iterator[Step]:
        bench, tx, rx = self.bench, self._tx, self._rx
        pairs = list(product(range(len(tx.stops)), range(len(rx.stops))))
        places = [tx.stops[tx_stop] | rx.stops[rx_stop] for tx_stop, rx_stop in pairs]
        columns = {axis: np.array([place[axis] for place in places]) for axis in places[0]}
        route = short_route(columns, bench.axes).tolist() if columns else [0]

        def entries(stops: list[int]) -> Iterator[Step]:
            for index, port, rx_port in visits(bench, stops, tx.ports, rx.ports):
                (tx_stop, rx_stop), receiver = pairs[index], f"rx {rx_port}"
                labels = {**tx.labels(tx_stop, port), **rx.labels(rx_stop, rx_port)}
                yield Step(
                    "channel",
                    axes=places[index],
                    port=port if bench.port_leg.channels else 0,
                    receiver=receiver if receiver in bench.receiver_leg.channels else "",
                    parameter=bench.through,
                    labels={"port": port, "receiver": receiver, **labels},
                )

        revisits = Revisits(bench, self.settings.calibration.drift_every_positions)
        point = list(entries(route[:1]))
        yield from revisits.visit(point, point[0])
        for step in revisits.among(entries(route), point):
            yield step
        for _ in range(self.settings.calibration.noise_repeats):
            yield replace(step, purpose="noise")
