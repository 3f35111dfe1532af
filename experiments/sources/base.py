"""What every kind of source can do. A kind supplies its data, its facts and its sections."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from calibration import CalibrationOptions
from calibration.uncertainty.monte_carlo import DRAWS
from experiments.health import Assessment, Question
from experiments.reports.cover import Cover
from hil.arrays import Floats
from hil.channel import Channel
from hil.coupling import Beam, Null
from hil.errors import InputError, argument, warn
from hil.formats import ReadOptions
from hil.formats.options import require_only
from hil.output import inputs_kept, require_free
from hil.patterns import EmbeddedPatterns
from hil.runfile import DamagedPointError, Run, is_run

if TYPE_CHECKING:
    from experiments.reports.page import Section

Hertz = float | str | None
Direction = tuple[float, float] | None


@dataclass(frozen=True, repr=False)
class SourceInfo:
    """`facts` has the keys of ``hil info --json``; `text` is the summary for people."""

    facts: dict[str, Any]
    text: str

    def __repr__(self) -> str:
        return self.text


def counted(number: int, noun: str) -> str:
    """``1 port``, ``2 ports``."""
    return f"{number} {noun}{'s' * (number != 1)}"


@dataclass(eq=False, repr=False)
class Source(ABC):
    """Made by `open_source`. In every method, `frequency_hz` picks one frequency, and labels a
    file that states none.

    Attributes:
        kind: ``patterns``, ``channel``, ``network``, or a run's own kind, such as ``tune``.
        run: the open run file, if the source is one.
    """

    kind: str
    paths: list[Path]
    read: ReadOptions
    calibration: CalibrationOptions
    run: Run | None = None

    # The options that a kind has a use for. With None its reader is the judge.
    read_options: ClassVar[Sequence[str] | None] = ()
    corrections: ClassVar[Sequence[str]] = ()
    _cure: ClassVar[str] = "hil info and hil report show what it holds"

    def __post_init__(self) -> None:
        if self.read_options is not None:
            require_only(self.read, self.read_options, self.what)
        self.calibration.require_only(self.corrections, self.what)

    @property
    def path(self) -> Path:
        """The first of `paths`, which messages name."""
        return self.paths[0]

    @property
    def what(self) -> str:
        """The start of a message: ``run.hil is a run of kind tune``."""
        if self.run:
            return f"{self.path} is a run of kind {self.kind}"
        return f"{self.path} is not a run, and holds {'a ' * (self.kind != 'patterns')}{self.kind}"

    @property
    def has_intervals(self) -> bool:
        """Whether a beam's figures can be given intervals."""
        return self.run is not None and self.kind == "patterns"

    @property
    def _run(self) -> Run:
        assert self.run is not None
        return self.run

    def _labelled(self, frequency_hz: Hertz) -> ReadOptions:
        return self.read if frequency_hz is None else replace(self.read, frequency_hz=frequency_hz)

    def _lacks(self, what: str) -> InputError:
        return InputError(f"{self.what}, not {what}; {self._cure}")

    def patterns(self, frequency_hz: Hertz = None) -> EmbeddedPatterns:
        """The corrected embedded patterns, at one frequency or at all."""
        raise self._lacks("patterns")

    def one_frequency(self, frequency_hz: Hertz = None) -> EmbeddedPatterns:
        """The patterns at one frequency; None takes the only or, with a warning, the middle one."""
        return self.patterns(frequency_hz).select_frequency()

    def channel(self, frequency_hz: Hertz = None) -> Channel:
        """The corrected channel, at one frequency or at all."""
        raise self._lacks("a channel")

    def network(self, frequency_hz: Hertz = None) -> Any:
        """The corrected S-parameters as a `skrf.Network`, at one frequency or at all."""
        raise self._lacks("S-parameters")

    def describe(self, frequency_hz: Hertz = None) -> SourceInfo:
        """What it holds, with its figures. An unfinished run gives what can be had so far."""
        parts = [_describe_run(self.run)] if self.run else []
        with self._so_far():
            parts += self._describe(frequency_hz)
        facts: dict[str, Any] = {"kind": self.kind}
        for part in parts:
            facts |= part.facts
        shape = (facts.get("ports") or 0, len(facts["frequencies_hz"]))
        for name in self._figure_names():
            facts.setdefault(name, np.full(shape, np.nan))
        return SourceInfo(facts, "\n\n".join(part.text for part in parts))

    def judge(
        self,
        frequency_hz: Hertz = None,
        *,
        design: Callable[[EmbeddedPatterns], Beam] | None = None,
        nulls: Sequence[Null] = (),
        with_ends: bool = False,
        draws: int = DRAWS,
        seed: int = 0,
    ) -> Assessment:
        """The verdict at one frequency, or with None at the band's middle and ends.

        `design` makes the beam whose figures and `nulls` get intervals too. `with_ends` checks a
        run's band ends beside a given frequency.
        """
        if design is not None and not self.has_intervals:
            raise InputError(f"{self.path}: a beam's intervals need a pattern run; ask for no beam")
        return self._judge(Question(frequency_hz, design, nulls, with_ends, draws, seed))

    def figure_range(
        self, frequency_hz: float, port_index: int, figure: Callable[[EmbeddedPatterns], Floats]
    ) -> tuple[float, float] | None:
        """The 95 % range of any figure of one port's pattern; None if the source has no readings
        to tell it by. `figure` gives one number for each port of the patterns that it is given."""
        return None

    def export(
        self,
        out: str | Path,
        frequency_hz: Hertz = None,
        *,
        positions: bool = False,
        overwrite: bool = False,
    ) -> list[Path]:
        """Write the format that the extension of `out` names, and return the files written.

        With `positions`, the ports' positions are written in place of the patterns.
        """
        write = self._export_positions if positions else self._export
        with inputs_kept():
            return write(Path(out), frequency_hz, overwrite)

    def report(
        self,
        out: str | Path,
        frequency_hz: Hertz = None,
        *,
        direction_deg: Direction = None,
        overwrite: bool = False,
        cover: Cover | None = None,
    ) -> None:
        """Write one HTML page that works offline: verdict, figures, plots and how it was measured.

        Tables are at `frequency_hz`, by default the middle one. An array's beams are compared in
        the direction (θ, φ), by default the one in which it can reach the highest gain.
        """
        from experiments.reports.page import OWN_PAGE, warnings_as_notices
        from experiments.reports.report import write_source_page

        if Path(out).suffix.lower() not in (".html", ".htm") or is_run(out):
            raise InputError(
                f"{out}: a report is a web page; give it a new name that ends in .html"
            )
        require_free(Path(out), "", overwrite, OWN_PAGE)
        if direction_deg and self.kind != "patterns":
            cure = f"leave out {argument('direction_deg')}"
            raise InputError(f"{self.path} holds no patterns to form a beam from; {cure}")
        sections = []
        with warnings_as_notices() as notices, self._so_far():
            sections = self._sections(frequency_hz, direction_deg)
        write_source_page(
            Path(out), self.paths, self.run, sections, notices, overwrite, cover or Cover()
        )

    @contextmanager
    def _so_far(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self.run is None or (self.run.finished and not isinstance(error, DamagedPointError)):
                raise
            warn(f"there are no figures yet: {error}")

    @abstractmethod
    def _describe(self, frequency_hz: Hertz) -> list[SourceInfo]: ...

    @abstractmethod
    def _judge(self, question: Question) -> Assessment: ...

    @abstractmethod
    def _sections(self, frequency_hz: Hertz, direction_deg: Direction) -> list["Section"]: ...

    def _figure_names(self) -> list[str]:
        """The facts that are there even when they cannot be had."""
        return ["peak_directivity_dbi"]

    def _export(self, out: Path, frequency_hz: Hertz, overwrite: bool) -> list[Path]:
        raise InputError(f"{self.what}, which holds no patterns or channel; try hil report")

    def _export_positions(self, out: Path, frequency_hz: Hertz, overwrite: bool) -> list[Path]:
        cure = f"leave out {argument('positions', True)}"
        raise InputError(f"{self.path}: gives no positions of ports; {cure}")

    def close(self) -> None:
        """Release the run file."""
        if self.run:
            self.run.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Source: {self.what}>"


def _describe_run(run: Run) -> SourceInfo:
    header, done, finished = run.header, run.points_done, run.finished
    facts = {
        "points_done": done,
        "points_planned": done if finished else header.points_planned,
        "finished": finished,
        "simulated": header.simulated,
        "chamber_seconds": run.chamber_seconds,
        "ports": len(header.campaign.get("ports") or ()) or None,
        "frequencies_hz": header.frequencies_hz,
        "instruments": dict(header.instruments),
        "software_version": header.software_version,
    }
    lines = [
        f"{run.path}: a {'simulated ' * header.simulated}{header.kind} run, "
        f"{'finished' if finished else 'not finished'}",
        f"{done} of {facts['points_planned']} points in {run.chamber_seconds:.0f} s of chamber "
        f"time, by antenna-hil {header.software_version}",
        *(f"{role}: {identity}" for role, identity in header.instruments.items()),
    ]
    return SourceInfo(facts, "\n".join(lines))
