"""A pattern campaign through a beamformer: its beams, or each port by orthogonal codes.

The plan is that of a switch whose ports are the channels, or the beams. Each of its steps is
spelled out in the beamformer's states, and the readings are decoded on their way back.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from calibration.beamformer.codes import orthogonal_codes
from calibration.beamformer.decoding import decoded
from calibration.drive import Drive
from drivers.beamformers.options import BeamformerOptions
from experiments.bench.file import BenchFile
from experiments.campaigns.base import CampaignSource, Session
from experiments.campaigns.beam_states import beam_states
from experiments.campaigns.patterns import PatternCampaign, PatternSettings, chosen_ports
from experiments.campaigns.probe import path_steps, probes_of, reference_steps
from hil.errors import InputError
from hil.runfile import Reading, Setup, Step
from hil.runfile.records import BEAMFORMER_INPUT
from hil.states import GAIN, BeamformerStates

_States = tuple[tuple[int, ...], ...]
# These come for every port in turn, and one set of codes serves them all.
_OF_EVERY_PORT = ("pattern", "check", "drift", "order")


class DrivenSettings(PatternSettings):
    """`ports` chooses among embedded patterns. A run of beams keeps their numbers there."""

    drive: Drive


class DrivenCampaign(PatternCampaign):
    """Thrus and the reference antenna are read through the beamformer, by codes."""

    Options: type[PatternSettings] = DrivenSettings
    settings: DrivenSettings

    def __init__(self, settings: DrivenSettings, bench: BenchFile, source: CampaignSource) -> None:
        states, drive = _states_of(bench, source), settings.drive
        _require_possible(settings, source)
        codes = orthogonal_codes(states, "hadamard")
        # With one gain for all, the channels can be compared even without thrus.
        codes[..., GAIN] = states.strongest.max()
        self._codes = [_frozen(code) for code in codes.tolist()]
        self._beams = {} if drive.embedded else _beams(drive, states, source)
        self._cables = list(range(1, states.channels + 1))
        if drive.embedded:
            self._cables = sorted(chosen_ports(settings.ports, states.channels, source, "ports"))
        elif settings.ports not in (None, list(self._beams)):
            raise source.error("ports", "a beam drives all of them; leave this key out")
        super().__init__(settings.model_copy(update={"ports": None}), bench, source)
        self.ports = list(self._beams) or self._cables
        self.settings = self.settings.model_copy(update={"ports": self.ports})

    def steps(self) -> Iterator[Step]:
        return self.spelled_out(super().steps())

    def run(self, session: Session) -> Mapping[str, Any]:
        return super().run(cast(Session, _Decoding(self, session)))

    def _substitution_steps(self) -> Iterator[Step]:
        bench, wanted, probes = self.bench, self.settings.calibration, self.scan.probes_used
        at_input = self.settings.drive.plane == "input"
        if wanted.path and not at_input:
            switched = [probe for probe in probes if probe in bench.receiver_leg.channels]
            receivers = switched[: 1 if wanted.reference else 2] or [probes_of(bench)[0]]
            for thru in path_steps(bench, self._cables, receivers):
                yield thru
                for beam in self._beams if thru.setup.detail == receivers[0] else ():
                    yield replace(thru, purpose="beam-path", labels={**thru.labels, "beam": beam})
        if wanted.reference:
            for step in reference_steps(bench, self._cables[0], probes):
                port = BEAMFORMER_INPUT if at_input else step.setup.port
                yield replace(step, setup=step.setup._replace(port=port))

    def spelled_out(self, steps: Iterable[Step]) -> Iterator[Step]:
        """The steps for the bench."""
        at_input = self.settings.drive.plane == "input"
        for step in steps:
            labels = dict(step.labels)
            if step.setup.port == BEAMFORMER_INPUT:
                yield step
            elif step.purpose == "witness" and at_input:
                # As the reference antenna was read; by codes it would vanish, and pass unseen.
                yield replace(step, states=next(iter(self._beams.values()), self._codes[0]))
            elif "beam" in labels:
                yield replace(step, states=self._beams[labels["beam"]])
            elif self._beams and step.setup == Setup() and step.purpose != "witness":
                beam = labels["beam"] = labels.pop("port")
                yield replace(step, states=self._beams[beam], labels=labels)
            elif step.purpose not in _OF_EVERY_PORT or labels.pop("port") == self.ports[0]:
                for number, states in enumerate(self._codes):
                    place = {"code": number, "codes": len(self._codes)}
                    yield replace(step, states=states, labels=labels | place)


class _Decoding:
    """A session that takes a switch's steps, and gives a switch's readings."""

    def __init__(self, campaign: DrivenCampaign, session: Session) -> None:
        self._campaign, self._session = campaign, session

    def measure_each(self, steps: Iterable[Step]) -> Iterator[Reading]:
        readings = self._session.measure_each(self._campaign.spelled_out(steps))
        return decoded(readings, self._campaign.ports)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._session, name)


def _states_of(bench: BenchFile, source: CampaignSource) -> BeamformerStates:
    options = [part.options for part in bench.parts.values() if part.role == "beamformer"]
    if not options:
        raise source.error("drive", f"{bench.path} has no [beamformer]; leave this table out")
    if not isinstance(options[0], BeamformerOptions):
        raise bench.error("beamformer.driver", "its Options must derive from BeamformerOptions")
    if bench.port_leg.channels:
        raise bench.error("switch.ports", "drives one port at a time; remove it, or [drive]")
    return options[0].states()


def _require_possible(settings: DrivenSettings, source: CampaignSource) -> None:
    wanted, drive = settings.calibration, settings.drive
    if settings.moving or (settings.sampling and settings.sampling.box_m):
        problem = "a set of codes needs the axes at rest on a grid; leave it out"
        raise source.error("moving" if settings.moving else "sampling.box_m", problem)
    if wanted.mismatch:
        problem = "reflections cannot be measured through a beamformer; leave it out"
        raise source.error("calibration.mismatch", problem)
    if wanted.empty:
        problem = "is not measured through a beamformer; leave it out, and gate instead"
        raise source.error("calibration.empty", problem)
    if wanted.port_order and not (drive.embedded and drive.plane == "ports"):
        problem = 'needs drive.embedded, and the thrus of plane = "ports"'
        raise source.error("calibration.port_order", problem)


def _beams(drive: Drive, states: BeamformerStates, source: CampaignSource) -> dict[int, _States]:
    def read(folder: Path) -> list[Any]:
        return [[n, codes.tolist()] for n, codes in beam_states(drive, folder, states).items()]

    try:
        return {number: _frozen(codes) for number, codes in source.input("beams", read)}
    except InputError as error:
        raise source.error("drive", str(error)) from error


def _frozen(codes: list[list[int]]) -> _States:
    return tuple(map(tuple, codes))
