"""What calibration needs to know of a run's settings, checked and typed once."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ConfigDict

from calibration.drive import Drive
from calibration.flaws import MAX_PATH_LOSS_DB, Flaws
from calibration.range import ArrayDescription, Range
from calibration.reference import ReferenceAntenna
from hil.runfile import Run
from hil.settings import Settings, check_settings
from hil.sphere.waves.sampling import ACCURACY_DB


class _Excerpt(Settings):
    """Some keys of a table. The others belong to the drivers and the campaign."""

    model_config = ConfigDict(extra="ignore")


class _Axis(_Excerpt):
    tolerance_deg: float | None = None


class _Positioner(_Excerpt):
    axes: dict[str, _Axis | None]


class _Sampling(_Excerpt):
    radius_m: float | None = None
    accuracy_db: float = ACCURACY_DB


class _Analyzer(_Excerpt):
    name: str | None = None
    max_path_loss_db: float = MAX_PATH_LOSS_DB


class _Sweep(_Excerpt):
    power_dbm: float = -10.0


class _Switch(_Excerpt):
    ports: tuple[Any, ...] = ()


class RunDescription(_Excerpt):
    """The range, the antenna and the plan. Keys are those of the bench and campaign files."""

    range: Range | None = None
    array: ArrayDescription = ArrayDescription()
    reference_antenna: ReferenceAntenna | None = None
    uncertainty: Flaws = Flaws()
    sweep: _Sweep = _Sweep()
    positioner: tuple[_Positioner, ...] = ()
    ports: list[int] | None = None
    polarizations: tuple[Literal["theta", "phi"], ...] = ()
    sampling: _Sampling | None = None
    vna: _Analyzer | None = None
    switch: tuple[_Switch, ...] = ()
    beamformer: _Excerpt | None = None
    drive: Drive | None = None
    method: str = ""
    reflect_type: Literal["short", "open"] = "short"
    by_hand: bool | None = None
    calibration: str | Mapping[str, Any] = ""  # an earlier run, or the steps of this one

    @classmethod
    def of(cls, campaign: Mapping[str, Any], bench: Mapping[str, Any], origin: str | Path) -> Self:
        """From both files' settings, with every default filled in."""
        return check_settings(cls, {**campaign, **bench}, origin)

    @classmethod
    def of_run(cls, run: Run) -> Self:
        """As the run's header has it."""
        return cls.of(run.header.campaign, run.header.bench, run.path)

    @property
    def chamber(self) -> Range:
        """The `range` of a pattern run, which always has one."""
        assert self.range is not None
        return self.range

    @property
    def through_beamformer(self) -> bool:
        """Whether a beamformer feeds the array, and no switch."""
        return self.beamformer is not None and not any(switch.ports for switch in self.switch)

    @property
    def measures_whole_array(self) -> bool:
        """Whether each pattern is that of all ports together."""
        return self.through_beamformer and not (self.drive and self.drive.embedded)

    @property
    def has_beams(self) -> bool:
        """Whether `ports` holds the numbers of beams."""
        return self.drive is not None and not self.drive.embedded

    @property
    def flaws(self) -> Flaws:
        """All that the bench says of the chamber's flaws, and what is `assumed` of the rest."""
        return self.uncertainty.completed(self.range).model_copy(update=self.assumed)

    @property
    def assumed(self) -> dict[str, float]:
        """The typical sizes of the flaws of which the bench says nothing."""
        return self.uncertainty.completed(self.range).assumed()

    @property
    def max_path_loss_db(self) -> float:
        """The most that a sound thru loses."""
        return (self.vna or _Analyzer()).max_path_loss_db

    def with_any_path_loss(self) -> Self:
        """The same, with no thru doubted for its level alone."""
        vna = (self.vna or _Analyzer()).model_copy(update={"max_path_loss_db": math.inf})
        return self.model_copy(update={"vna": vna})

    @property
    def radius_m(self) -> float | None:
        """The antenna's radius by the campaign, or else by the bench."""
        return (self.sampling.radius_m if self.sampling else None) or self.array.radius_m

    @property
    def analyzer_name(self) -> str:
        """The analyser's key among the header's instruments."""
        return (self.vna and self.vna.name) or "vna"

    @property
    def accuracy_db(self) -> float:
        """What a spherical-wave fit is to reach."""
        return (self.sampling or _Sampling()).accuracy_db

    @property
    def tolerances_deg(self) -> dict[str, float]:
        """How near to its target each turning axis stops."""
        axes = (item for part in self.positioner for item in part.axes.items())
        return {name: a.tolerance_deg for name, a in axes if a and a.tolerance_deg is not None}
