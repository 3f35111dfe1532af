"""The steps that calibrate a bench's cables, for s-parameters and gain campaigns."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calibration.error_terms import Kit, read_kit
from calibration.error_terms.kit import REFLECTS
from experiments.bench.file import BenchFile, Leg
from experiments.campaigns.base import CampaignSource
from hil.arrays import Floats
from hil.errors import InputError
from hil.runfile import Setup, Step
from hil.settings import check_settings

PARAMETERS = ("S11", "S21", "S12", "S22")


def campaign_kit(
    source: CampaignSource, name: str, frequencies_hz: Floats, default: Any = None
) -> Kit:
    """The kit that a campaign names, which its run then keeps; else `default`, or an ideal one."""

    def read(folder: Path) -> Any:
        return read_kit(folder / name).model_dump(mode="json") if name else default or {}

    try:
        kit = check_settings(Kit, source.input("kit", read), "")
        kit.thru_at(frequencies_hz)
        for standard in REFLECTS:
            kit.reflection(standard, frequencies_hz)
    except InputError as error:
        raise source.error("kit", str(error)) from error
    return kit


@contextmanager
def suggesting(method: str) -> Iterator[None]:
    """Name the `method` that suits an analyser which turns out to drive only its port 1."""
    try:
        yield
    except InputError as error:
        if "cannot measure" in str(error):
            error.add_note(f'this analyser needs a new run with method = "{method}"')
        raise


def _first(leg: Leg) -> Any:
    return None if leg.is_manual else next(iter(leg.channels), None)


@dataclass(frozen=True)
class Cables:
    """Makes steps. `by_hand` there are two cables, 1 and 2, one on each of the analyser's ports,
    and a switch stays on its first channels. Otherwise they are numbered as the array's ports."""

    bench: BenchFile
    method: str
    by_hand: bool

    @property
    def parameters(self) -> Sequence[str]:
        """What is read of a two-port."""
        return {"thru": ["S21"], "one-path": PARAMETERS[:2]}.get(self.method, PARAMETERS)

    def step(
        self, purpose: str, setup: Setup, what: str, first: int, second: int, parameter: str
    ) -> Step:
        """A reading of `what` with the analyser's port 1 on `first` and its port 2 on `second`."""
        port, receiver = first, f"port {second}" if second else ""
        if self.by_hand:
            port, receiver = _first(self.bench.port_leg) or 0, _first(self.bench.receiver_leg) or ""
        labels = {"what": what, "from": first, "to": second}
        return Step(purpose, setup, {}, port, receiver, parameter, labels=labels)

    def setup(self, cable: int, detail: str) -> Setup:
        """A standard on `cable`; a `detail` such as ``thru 3`` also names the other cable."""
        return Setup("standard-by-hand" if self.by_hand else "standard", cable, detail)

    def other(self, *taken: int) -> int:
        """A cable on which the analyser's other port is out of the way, or 0 if it always is."""
        if self.by_hand:
            return 3 - taken[0]
        receivers = self.bench.receiver_leg.channels
        free = (n for n in self.bench.port_leg.channels if n not in taken)
        return next((n for n in free if f"port {n}" in receivers), 0)

    def one_port(self, what: str, cable: int, detail: str = "") -> Iterator[Step]:
        """A standard on one cable, from each of the analyser's ports that can drive it."""
        setup, other = self.setup(cable, detail or what), self.other(cable)
        if not self.by_hand or cable == 1:
            yield self.step("standard", setup, what, cable, other, "S11")
        if self.method in ("solt", "trl") and (not self.by_hand or cable == 2):
            yield self.step("standard", setup, what, other, cable, "S22")

    def two_port(self, what: str, first: int, second: int) -> Iterator[Step]:
        """A standard between two cables, with the switch set both ways round."""
        setup = self.setup(first, f"{what} {second}")
        if what == "flipped mismatch":
            setup = self.setup(second, f"mismatch {first}")
        for state in [(first, second), (second, first)][: 1 if self.by_hand else 2]:
            for parameter in self.parameters:
                yield self.step("standard", setup, what, *state, parameter)

    def standards(self, cables: Sequence[int], reflect_type: str = "short") -> Iterator[Step]:
        """The whole calibration. The thrus come first, which shows at once whether the analyser
        can drive both ports."""
        hub, *others = cables
        for cable in others:
            yield from self.two_port("thru", hub, cable)
            if len(cables) > 2:
                setup = self.setup(hub, f"thru {cable}")
                for driven, idle in [(hub, cable), (cable, hub)][: 1 + (cable == others[0])]:
                    away = self.other(hub, cable)
                    yield self.step("standard", setup, f"idle cable {idle}", driven, away, "S11")
        if len(cables) > 2:
            yield from self.two_port("thru", *others[:2])
        if self.method == "trl":
            for what in ("line", "mismatch", "flipped mismatch"):
                yield from self.two_port(what, hub, others[0])
            for cable in cables[:2]:
                yield from self.one_port("reflect", cable, reflect_type)
        elif self.method != "thru":
            for cable in cables[:2] if self.method == "solt" else cables:
                for what in REFLECTS:
                    yield from self.one_port(what, cable)
