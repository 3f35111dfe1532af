"""An s-parameters campaign: standards on the cables, then every pair of the array's ports."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, combinations, permutations
from pathlib import Path
from typing import Any, Literal

from calibration.error_terms.cables import Standards
from calibration.error_terms.readings import Readings, keyed, to_rows
from calibration.error_terms.runs import bench_terms, require_finished
from calibration.run_access import opened
from experiments.bench.file import BenchFile
from experiments.campaigns.base import (
    Campaign,
    CampaignSettings,
    CampaignSource,
    Session,
    measure_all,
)
from experiments.campaigns.connecting import JUDGED, make_connections
from experiments.campaigns.patterns import chosen_ports
from experiments.campaigns.standards import Cables, campaign_kit, suggesting
from experiments.campaigns.stored_session import first_difference
from hil.errors import InputError, warn
from hil.runfile import Setup, Step
from hil.size_limits import MAX_PORTS

# What binds a calibration to its analyser, with the values of a run that does not say.
_ANALYZER = {"driver": "", "ports": [1], "receivers": None, "probe": None}


class SParameterSettings(CampaignSettings):
    """`calibration` names an earlier run whose standards serve again."""

    method: Literal["one-port", "one-path", "solt", "trl"] = "solt"
    ports: list[int] | None = None
    by_hand: bool | None = None
    kit: str = ""
    reflect_type: Literal["short", "open"] = "short"
    measure_loads: bool = True
    calibration: str = ""


class SParameterCampaign(Campaign):
    """Through a switch that has `return_ports`, or with a person moving two cables."""

    Options = SParameterSettings
    settings: SParameterSettings

    def __init__(
        self, settings: SParameterSettings, bench: BenchFile, source: CampaignSource
    ) -> None:
        self.bench, self.source = bench, source
        by_hand = self._by_hand(settings)
        self.ports = self._ports(settings, by_hand)
        self.settings = settings.model_copy(update={"ports": self.ports, "by_hand": by_hand})
        source.has(JUDGED)
        self._cables = Cables(bench, settings.method, by_hand)
        earlier = source.input("calibration", self._read_earlier) if settings.calibration else {}
        self._kit = campaign_kit(
            source, settings.kit, settings.sweep.frequencies_hz, earlier.get("kit")
        )

    def _by_hand(self, settings: SParameterSettings) -> bool:
        ports, receivers = self.bench.port_leg, self.bench.receiver_leg
        returns = sum(name.startswith("port ") for name in receivers.channels)
        if returns and (returns != len(ports.channels) or returns < 2):
            raise self.bench.error(
                "switch.return_ports",
                f"lists {returns} channels and switch.ports {len(ports.channels)}; "
                "give both one for each array port, of which there must be two or more",
            )
        switched = bool(ports.channels) and not ports.is_manual
        if settings.method != "one-port" or returns:
            switched = switched and bool(returns) and not receivers.is_manual
        if settings.by_hand is False and not switched:
            raise self.source.error(
                "by_hand", f"{self.bench.path} has no switch with return_ports; leave this key out"
            )
        return settings.by_hand or not switched

    def _ports(self, settings: SParameterSettings, by_hand: bool) -> list[int]:
        known, one_port = self.bench.ports, settings.method == "one-port"
        if settings.ports is None and known == 1 and not one_port:
            raise self.source.error("ports", "is missing; list the array's ports, as in [1, 2, 3]")
        most = MAX_PORTS if by_hand and settings.ports is not None else known
        ports = sorted(chosen_ports(settings.ports, most, self.source, "ports"))
        if one_port and len(ports) > 1:
            raise self.source.error("ports", "one-port gives no coupling; list one port")
        if not one_port and len(ports) == 1:
            raise self.source.error("method", 'for a single port, use "one-port"')
        return ports

    def _read_earlier(self, folder: Path) -> dict[str, Any]:
        """The raw standards of an earlier run, if they hold for this sweep and this wiring."""
        try:
            with opened(folder / self.settings.calibration, "s-parameters") as run:
                require_finished(run)
                header = run.header
                standards = to_rows(keyed(run.readings("standard")))
        except InputError as error:
            raise self.source.error("calibration", str(error)) from error
        now = _binding(
            self.settings.model_dump(mode="json"), self.bench.settings.model_dump(mode="json")
        )
        if difference := first_difference(_binding(header.campaign, header.bench), now):
            raise self.source.error(
                "calibration",
                f"{self.settings.calibration} does not hold here: {difference}; "
                "undo the change, or leave this key out to calibrate again",
            )
        own = {
            "standards": standards,
            "analyzer": header.instruments[header.bench["vna"]["name"] or "vna"],
            "unix_time": header.unix_time,
            "corrected": bool(header.sweep.get("corrected")),
        }
        return {**header.inputs.get("calibration", own), "kit": header.inputs["kit"]}

    def steps(self) -> Iterator[Step]:
        return chain(self._standards(), self._array())

    def run(self, session: Session) -> Mapping[str, Any]:
        settings = self.settings
        with suggesting("one-path"):
            traces = keyed(make_connections(self, session, self._standards()))
        if traces:
            readings = Readings(session.frequencies_hz, traces)
            standards = Standards(readings, settings.method, self._kit, settings.reflect_type)
            try:  # now, before a person makes every other connection
                bench_terms(standards, self.ports, self._cables.by_hand)
            except InputError as error:
                warn(f"this calibration will be refused: {error}. Stop, and start a new run")
        measure_all(session, self._array())
        return {}

    def _standards(self) -> Iterator[Step]:
        settings, cables = self.settings, self._cables
        if settings.calibration:
            return
        ends = [1, 2][: len(self.ports)] if cables.by_hand else self.ports
        yield from cables.standards(ends, settings.reflect_type)
        if cables.by_hand and settings.measure_loads and len(self.ports) > 2:
            for port in self.ports:
                yield from cables.one_port(f"load of port {port}", 1, f"termination {port}")

    def _array(self) -> Iterator[Step]:
        cables, ports = self._cables, self.ports
        if len(ports) == 1:
            other = 0 if cables.by_hand else cables.other(ports[0])
            setup = Setup("pair", ports[0]) if cables.by_hand else Setup()
            yield cables.step("network", setup, "array", ports[0], other, "S11")
            return
        one_path = cables.method == "one-path"
        pairs = list(permutations(ports, 2) if one_path else combinations(ports, 2))
        if cables.by_hand:
            pairs = one_cable_at_a_time(ports)
            pairs += [(second, first) for first, second in pairs[::-1]] * one_path
        for first, second in pairs:
            setup = Setup("pair", first, str(second)) if cables.by_hand else Setup()
            for parameter in cables.parameters:
                yield cables.step("network", setup, "array", first, second, parameter)


def one_cable_at_a_time(ports: Sequence[int]) -> list[tuple[int, int]]:
    """Every pair once, as the ports on cables 1 and 2, moving one cable at a time."""
    pairs: list[tuple[int, int]] = []
    fixed, *rest = ports
    for turn in range(len(rest)):
        pairs += [(port, fixed) if turn % 2 else (fixed, port) for port in rest]
        fixed = rest.pop()
    return pairs


def _binding(campaign: Mapping[str, Any], bench: Mapping[str, Any]) -> dict[str, Any]:
    """What a calibration depends on."""
    keys = ("sweep", "method", "ports", "by_hand", "reflect_type", "measure_loads")
    legs = ("ports", "probe", "receivers", "return_ports")
    return {key: campaign[key] for key in keys} | {
        "vna": {key: bench["vna"].get(key, usual) for key, usual in _ANALYZER.items()},
        "switch": [{leg: switch[leg] for leg in legs} for switch in bench["switch"]],
        "simulated": bench["simulation"] is not None,
    }
