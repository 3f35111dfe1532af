"""The steps with which a pattern campaign measures the reflections that mismatch comes from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from calibration.error_terms.kit import REFLECTS
from calibration.error_terms.runs import calibrate_network, standards_of
from calibration.mismatch import Known, switched_cables, to_json
from calibration.run_access import opened
from experiments.campaigns.probe import probes_of
from experiments.campaigns.standards import campaign_kit
from hil.errors import InputError
from hil.formats import read_network
from hil.runfile import Setup, Step, is_run
from hil.units import frequency_index

if TYPE_CHECKING:
    from experiments.campaigns.patterns import PatternCampaign


class ReflectionPlan:
    """The array's S-matrix and its cables' reflections, as far as no earlier run has them."""

    def __init__(self, campaign: "PatternCampaign") -> None:
        self._campaign, self._ports = campaign, campaign.ports
        settings, source = campaign.settings, campaign.source
        wanted = settings.calibration
        if campaign.bench.through != "S21":
            raise source.error("calibration.mismatch", "needs an analyser that drives the array")
        self._kit = campaign_kit(source, wanted.kit, settings.sweep.frequencies_hz)
        self._network: list[Step] = []
        self._known = set()
        if isinstance(wanted.mismatch, str):
            self._known = set(source.input("mismatch", self._read_earlier))
        elif len(self._ports) > 1:
            self._plan_network()

    def _plan_network(self) -> None:
        from experiments.campaigns.s_parameters import SParameterCampaign, SParameterSettings

        campaign, wanted = self._campaign, self._campaign.settings.calibration
        keys = SParameterSettings(
            sweep=campaign.settings.sweep, method=wanted.method, ports=self._ports, kit=wanted.kit
        )
        network = SParameterCampaign(keys, campaign.bench, campaign.source)
        self._network = [
            replace(step, purpose="coupling") if step.purpose == "network" else step
            for step in network.steps()
        ]
        self._known = {"s"}
        if not network.settings.by_hand:
            self._known |= {"drives", *["idle"] * (len(self._ports) > 2)}
            # An array that is still connected passes for the first thru, but reaches other ports.
            thru = next(step for step in self._network if step.parameter == "S21")
            for receiver in [f"port {port}" for port in self._ports[2:3]]:
                labels = {"port": thru.port, "receiver": receiver}
                self._network += [
                    replace(thru, purpose="isolation", receiver=receiver, labels=labels)
                ]

    def _read_earlier(self, folder: Path) -> dict[str, Any]:
        campaign = self._campaign
        path = folder / str(campaign.settings.calibration.mismatch)
        cables: Known = {}
        try:
            if is_run(path):
                network, cables = self._of_run(path)
            else:
                network = read_network(path)
            ohms = self._kit.reference_ohm
            if network.nports != len(self._ports) or not np.allclose(network.z0, ohms):
                raise InputError(f"{path} is no network of {len(self._ports)} ports of {ohms:g} Ω")
            hertz = campaign.settings.sweep.frequencies_hz
            band = [frequency_index(network.f, one, str(path)) for one in hertz]
        except InputError as error:
            raise campaign.source.error("calibration.mismatch", str(error)) from error
        return to_json({name: part[band] for name, part in {"s": network.s, **cables}.items()})

    def _of_run(self, path: Path) -> tuple[Any, Known]:
        """The run's S, and its cables' terms if those are this bench's cables."""
        with opened(path, "s-parameters") as run:
            measured, plan, then = calibrate_network(run), run.header.campaign, run.header.bench
            if list(measured.ports) != self._ports:
                raise InputError(f"{path} has the ports {list(measured.ports)}, not {self._ports}")
            now = self._campaign.bench.settings.model_dump(mode="json")
            if plan["by_hand"] or len(self._ports) < 2 or _wiring(then) != _wiring(now):
                return measured.network, {}
            return measured.network, switched_cables(standards_of(run), self._ports)

    def around(self, steps: Sequence[Step]) -> Iterator[Step]:
        """The standards first, then `steps` with the reflection of each thru and reference."""
        yield from (step for step in self._network if step.setup != Setup())
        yield from self._cable_steps()
        for step in steps:
            if step.purpose in ("path", "reference"):
                yield replace(step, purpose="reflection", parameter="S11")
            yield step
        yield from (step for step in self._network if step.setup == Setup())
        if "s" not in self._known:
            yield replace(self._on_cable(self._ports[0], Setup(), "array"), purpose="reflection")

    def _cable_steps(self) -> Iterator[Step]:
        hub, *others = self._ports
        if "drives" not in self._known:
            for port in self._ports:
                yield from (self._on_cable(port, Setup("standard", port, n), n) for n in REFLECTS)
        if "idle" not in self._known:
            for port in others:
                joined = Setup("standard", hub, f"thru {port}")
                yield self._on_cable(hub, joined, f"idle cable {port}")
                yield self._on_cable(port, joined, f"idle cable {hub}")

    def _on_cable(self, port: int, setup: Setup, what: str) -> Step:
        """A reflection, with the analyser's other port away on the probe, as it is for patterns."""
        bench = self._campaign.bench
        probe, leg = probes_of(bench)[0], bench.receiver_leg
        receiver = probe if probe in leg.channels and not leg.is_manual else ""
        labels = {"what": what, "from": port, "to": 0, "port": port}
        chosen = port if bench.port_leg.channels else 0
        return Step("cable", setup, {}, chosen, receiver, "S11", labels=labels)


def _wiring(bench: Any) -> list[Any]:
    vna = bench["vna"]
    switches = [switch["ports"] for switch in bench["switch"]]
    return [vna["driver"], vna["address"], vna.get("ports", [1]), switches]
