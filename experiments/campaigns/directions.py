"""The steps that measure a set of directions."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from experiments.bench.mount import PROBE_SLANT_DEG, point_at
from experiments.campaigns.probe import probe_step, probes_of, range_of
from experiments.campaigns.route import short_route, visits
from hil.arrays import Booleans, Floats
from hil.errors import InputError
from hil.runfile import Step
from hil.sphere.directions import unit_vectors

if TYPE_CHECKING:
    from experiments.campaigns.patterns import PatternCampaign


class DirectionPlan:
    """The pattern steps for some directions, numbered from `first`, along a short route.

    `degree` names the round of sparse sampling that they belong to.
    """

    def __init__(
        self,
        campaign: "PatternCampaign",
        theta_deg: Floats,
        phi_deg: Floats,
        first: int = 0,
        purpose: str = "pattern",
        degree: int = 0,
    ) -> None:
        self._campaign, self._first = campaign, first
        self._purpose, self._round = purpose, {"degree": degree} if degree else {}
        bench = campaign.bench
        range_ = range_of(bench)
        try:
            self.pointing = point_at(range_, bench.axes, theta_deg, phi_deg)
        except InputError as error:
            raise campaign.source.error("sampling" if degree else "scan", str(error)) from error
        self.theta_deg, self.phi_deg = theta_deg, phi_deg
        self._route = short_route(self.pointing.axes, bench.axes)
        self._aligned = self._aligned_probes(campaign.settings.polarizations)
        self.probes_used = [p for p in PROBE_SLANT_DEG if not self._aligned or p in self._aligned]

    def _aligned_probes(self, polarizations: Sequence[str]) -> list[str]:
        """For a single polarisation, the probe that lies along it in each direction."""
        if len(polarizations) == 2:
            return []
        wanted_deg = 90 * (polarizations[0] == "phi")
        aligned = np.full(len(self.theta_deg), "", dtype=object)
        for probe in probes_of(self._campaign.bench):
            off_deg = self.pointing.slant_deg + PROBE_SLANT_DEG[probe] - wanted_deg
            aligned[np.abs(np.sin(np.radians(off_deg))) < 1e-4] = probe
        if (missing := aligned == "").any():
            raise self._campaign.source.error(
                "polarizations",
                f"at θ = {self.theta_deg[missing][0]:g}°, φ = {self.phi_deg[missing][0]:g}° the "
                f"probe does not lie along {polarizations[0]}; measure both, "
                "or correct range.probe",
            )
        return list(aligned)

    def probes_at(self, index: int) -> list[str]:
        """The probe's polarisations that are read in one direction."""
        return [self._aligned[index]] if self._aligned else self.probes_used

    def nearest(self, theta_deg: float, phi_deg: float) -> int:
        """The index of the direction nearest to this one."""
        closeness = (
            unit_vectors(self.theta_deg, self.phi_deg)[0] @ unit_vectors(theta_deg, phi_deg)[0]
        )
        return int(np.argmax(closeness.round(9)))

    def home_and_middle(self) -> list[int]:
        """The directions nearest to all axes at zero and to the middle of their travel."""
        angles = np.array(list(self.pointing.axes.values())).T
        middle = (angles.min(axis=0) + angles.max(axis=0)) / 2
        nearest = (np.argmin(np.abs(angles - at).sum(axis=1).round(6)) for at in (0, middle))
        return list(dict.fromkeys(map(int, nearest)))

    def widest_cut(self) -> Iterator[Step]:
        """The steps of the planned cut along which the ports' phases part most."""
        places = np.array(self._campaign.bench.settings.array.positions_m)
        outward = unit_vectors(self.theta_deg, self.phi_deg)[0]

        def spread(cut: Booleans) -> float:
            paths = outward[cut] @ (places - places.mean(axis=0)).T
            return float(np.var(paths, axis=0).sum())

        cuts = [
            angles == at for angles in (self.theta_deg, self.phi_deg) for at in np.unique(angles)
        ]
        chosen = max(cuts, key=spread)
        return self.steps([index for index in self._route.tolist() if chosen[index]])

    def steps(self, indices: Sequence[int] | None = None) -> Iterator[Step]:
        """One step for each port and polarisation in these directions, or in all."""
        bench, pointing = self._campaign.bench, self.pointing
        probes = [""] if self._aligned else self.probes_used
        for index, port, either in visits(
            bench, indices or self._route.tolist(), self._campaign.ports, probes
        ):
            probe = either or self._aligned[index]
            labels = {
                "direction": self._first + index,
                "theta_deg": float(self.theta_deg[index]),
                "phi_deg": float(self.phi_deg[index]),
                "slant_deg": float(pointing.slant_deg[index]) + PROBE_SLANT_DEG[probe],
                **self._round,
            }
            axes = {name: float(angles[index]) for name, angles in pointing.axes.items()}
            yield probe_step(bench, self._purpose, axes, port, probe, labels)
