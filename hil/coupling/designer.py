"""What all beams of one array share, worked out once, and the design of each."""

from dataclasses import replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from hil.arrays import Complexes, Floats
from hil.coupling.band import Band
from hil.coupling.beam import Beam, WeightErrors, delay_turns
from hil.coupling.checks import warn_if_too_deep
from hil.coupling.constraints import BeamConstraints
from hil.coupling.field_coupling import fit_field_coupling
from hil.coupling.isolated import IsolatedElement, electrical_positions, uncoupled_field
from hil.coupling.matrices import embedded_efficiency, source_name
from hil.coupling.problem import EXACT_NULL, Cost, Problem, WatchedMask
from hil.coupling.responses import KEPT_RESPONSES, RegionLevels, mask_region
from hil.coupling.scoring import score_beam, stations_of
from hil.coupling.synthesis import synthesize
from hil.errors import InputError, argument, warn
from hil.excitation import Excitation
from hil.polarization import as_responses
from hil.sphere.directions import unit_vectors
from hil.states import Quantization, Steps, require_ports
from hil.units import amplitude_db, power_db

Objective = Literal["steer", "max-gain", "max-directivity", "robust"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)

# Fields this far below the strongest are rounding errors.
_NO_FIELD = 1e-9
_MOST_COSTS = 7
_WITNESSES = 40
# Directivity is dear once it costs this much gain, and so many decibels of it for each of its own.
_MUCH_GAIN_DB, _POOR_TRADE = 1.0, 10.0


class Designer:
    """The arguments are those of `design_beam`."""

    def __init__(
        self,
        band: Band,
        objective: str,
        polarization: str,
        constraints: BeamConstraints | None,
        errors: WeightErrors,
        element: IsolatedElement | None,
        max_condition: float,
        delays: bool,
        steps: Steps | None,
    ) -> None:
        if objective not in OBJECTIVES:
            raise InputError(f"unknown objective {objective!r}; use {', '.join(OBJECTIVES)}")
        if not 1 <= max_condition <= 1e14:
            raise InputError(f"{argument('max_condition')} must be from 1 to 1e14")
        if delays and len(band.patterns) == 1:
            raise InputError(f"{argument('delays')} serve a band; give {argument('band_hz')}")
        self.band, self._objective, self._polarization = band, objective, polarization
        self._limits, self._element, self._delays = (
            constraints or BeamConstraints(),
            element,
            delays,
        )
        self.stations = stations_of(band, polarization, errors)
        self._middle = band.patterns[len(band.patterns) // 2]
        self._name, self._ports = source_name(self._middle), self._middle.ports
        self._steps = _with_range(steps, self._limits.gain_range_db)
        require_ports(steps, self._ports)
        if self._limits.min_efficiency is not None:
            embedded_efficiency(self._middle)  # refuses, with the reason, if it cannot be had
        self._fits = [
            None if element is None else fit_field_coupling(p, element) for p in band.patterns
        ]
        self._regularized = False
        # B changes slowly, so a few of a band's frequencies stand for the others.
        chosen = np.unique(np.linspace(0, len(self.stations) - 1, _MOST_COSTS).round().astype(int))
        self._chosen = chosen if objective in ("max-directivity", "robust") else chosen[:1]
        self._costs = [self._cost(index, errors, max_condition) for index in self._chosen]
        self._cost_of = np.argmin(np.abs(band.nearest[:, None] - self._chosen), axis=1)
        self._null_angles = np.reshape(
            [(n.theta_deg, n.phi_deg) for n in self._limits.nulls], (-1, 2)
        ).T
        self._nulls = np.zeros(
            (0, len(band.checks_hz), 1 + (polarization == "best"), self._ports), complex
        )
        if self._limits.nulls:
            self._nulls = band.responses(self._null_angles[0], self._null_angles[1], polarization)
        self._fixed_masks: dict[tuple[int, int], RegionLevels] = {}

    def design(self, direction: tuple[float, float], looks: Complexes) -> Beam:
        """The beam towards θ and φ, where the responses are `looks` (checks, components, ports)."""
        if np.abs(looks).max(axis=(1, 2)).min() <= _NO_FIELD * self._strongest:
            what = "" if self._polarization == "best" else f" in {self._polarization} polarisation"
            raise InputError(
                f"{self._name}: no port radiates{what} towards θ = {direction[0]:g}°, "
                f"φ = {direction[1]:g}°; choose another direction or polarisation"
            )
        steer, delays = self._objective == "steer", None
        if self._delays:
            delays = self.band.delays_s(looks, direction, measured=not steer)
        problem, free = self._problem(direction, looks, delays)
        weights = free
        if self._steps or self._limits != BeamConstraints() or (len(looks) > 1 and not steer):
            try:
                weights = synthesize(problem, free, self._steps)
            except InputError as error:
                raise InputError(f"{self._name}: {error}") from None
        nulls, masks = problem.null_levels(weights), problem.mask_levels(weights)
        self._warn_of_doubts(problem, weights, delays, masks)
        if self._steps is None:
            weights = Excitation(weights).normalized().weights
        by_gain = self._objective in ("steer", "max-gain")
        judged_by = "realized_gain_dbi" if by_gain else "directivity_dbi"
        beam = score_beam(
            self.stations, weights, delays, looks[self.band.samples], direction, judged_by
        )
        if not by_gain:
            self._warn_of_poor_trade(problem, free, weights)
        index = self.band.patterns.index(beam.patterns)
        fit, predicted = self._fits[index], None
        if fit is not None:
            waves = beam.weights_at(beam.frequency_hz)
            field = np.linalg.norm(self._model_look(index, direction) @ waves)
            predicted = float(power_db(field**2 / np.vdot(waves, fit.power_matrix @ waves).real))
        return replace(
            beam,
            objective=self._objective,
            regularized=self._regularized,
            null_db=tuple(amplitude_db(nulls).tolist()),
            sidelobe_db=tuple(amplitude_db(masks).tolist()),
            field_coupling=fit,
            model_directivity_dbi=predicted,
            codes=None if self._steps is None else self._steps.codes(weights),
        )

    @cached_property
    def _strongest(self) -> float:
        return max(float(np.abs(port).max()) for port in self._middle.field)

    def _problem(
        self, direction: tuple[float, float], looks: Complexes, delays: Floats | None
    ) -> tuple[Problem, Complexes]:
        """The problem in the weights ahead of any delays, and its free optimum at mid-band."""
        band, limits, costs = self.band, self._limits, self._costs
        turns = np.array([delay_turns(delays, hertz) for hertz in band.checks_hz])
        looks, middle = looks * turns[:, None], len(looks) // 2

        def turned(matrix: Complexes, station: int) -> Complexes:
            turn = turns[band.samples][station]
            return np.asarray(turn.conj()[:, None] * matrix * turn)

        if delays is not None and len(costs) > 1:
            costs = [Cost(turned(c.matrix, n)) for c, n in zip(costs, self._chosen, strict=True)]
        if self._objective == "steer":
            positions = electrical_positions(self._middle, "steer")
            positions = positions * band.checks_hz[middle] / self._middle.frequencies_hz[0]
            free = np.exp(-1j * positions @ unit_vectors(*direction)[0]) / turns[middle]
            # Under constraints, stay as near to these weights as can be.
            costs = [Cost(1.0001 * np.eye(self._ports) - np.outer(free, free.conj()) / self._ports)]
        elif self._element is not None and len(looks) == 1:
            free = costs[0].best(self._model_look(0, direction))
        else:
            free = costs[self._cost_of[middle]].best(looks[middle])
        powers = [
            turned(station.power, index)
            for index, station in enumerate(self.stations)
            if limits.min_efficiency is not None and station.power is not None
        ]
        rows = (self._nulls * turns[:, None]).reshape(-1, *looks.shape[1:])
        bounds = np.repeat([10 ** (null.level_db / 20) for null in limits.nulls], len(looks))
        owners = np.tile(np.arange(len(looks)), len(limits.nulls))
        masks = [
            WatchedMask(
                n,
                self._levels(n, check, direction),
                10 ** (mask.level_db / 20),
                check,
                turns[check],
            )
            for n, mask in enumerate(limits.masks)
            for check in band.mask_patterns
        ]
        return Problem(
            looks, costs, self._cost_of, powers, limits, rows, bounds, owners, masks
        ), free

    def _levels(self, number: int, check: int, direction: tuple[float, float]) -> RegionLevels:
        mask, patterns = self._limits.masks[number], self.band.mask_patterns
        if mask.beyond_deg or (number, check) not in self._fixed_masks:
            room = 2 * KEPT_RESPONSES // (1 + len(self._limits.masks) * len(patterns))
            self._fixed_masks[number, check] = RegionLevels.of_patterns(
                patterns[check], mask_region(mask, direction), self._polarization, room
            )
        return self._fixed_masks[number, check]

    def _model_look(self, index: int, direction: tuple[float, float]) -> Complexes:
        """The responses that the route through C predicts."""
        fit, (theta, phi) = self._fits[index], np.array(direction, float)[:, None]
        assert fit is not None and self._element is not None
        uncoupled = uncoupled_field(self.band.patterns[index], self._element, theta, phi)
        return np.asarray(as_responses(uncoupled, self._polarization, phi)[0] @ fit.matrix)

    def _cost(self, index: int, errors: WeightErrors, max_condition: float) -> Cost:
        """M, with the eigenvalues more than `max_condition` below the largest raised to that."""
        if self._objective in ("steer", "max-gain"):
            return Cost(np.eye(self._ports, dtype=complex))
        fit = self._fits[index]
        if (cost := self.stations[index].power if fit is None else fit.power_matrix) is None:
            try:
                self._middle.sphere_weights()
            except InputError as error:
                raise InputError(
                    f"{error}; {self._objective} needs it, so use max-gain, or for the route "
                    f"through C give {argument('isolated_element')} and {argument('elements')}"
                ) from None
        assert cost is not None
        if self._objective == "robust":
            cost = cost + errors.variance * np.diag(cost.diagonal())
        values, vectors = np.linalg.eigh(cost)
        if values[0] >= (floor := values[-1] / max_condition):
            return Cost(cost)
        self._regularized = True
        warn(
            f"{self._name}: the power matrix is ill-conditioned (condition number "
            f"{values[-1] / (np.abs(values).min() or 1e-300):.2g}) and was regularised to "
            f"{max_condition:.2g}: some excitations radiate next to nothing. Look for a dead or "
            "repeated port, or use robust"
        )
        return Cost((vectors * np.maximum(values, floor)) @ vectors.conj().T)

    def _warn_of_poor_trade(self, problem: Problem, free: Complexes, weights: Complexes) -> None:
        """The free optimum shows the price of directivity, apart from that of any limits."""
        middle = len(problem.looks) // 2
        look, cost = problem.looks[middle], problem.costs[problem.cost_of[middle]]
        strongest = np.linalg.svd(look, full_matrices=False)[2][0].conj()
        trials = np.array([strongest, free, weights])
        fields = np.linalg.norm(trials @ look.T, axis=1) ** 2
        gains = power_db(fields / np.linalg.norm(trials, axis=1) ** 2)
        lost_db = gains[0] - gains[1:].max()
        won_db = float(power_db(fields[1] / cost.of(free) * cost.of(strongest) / fields[0]))
        if lost_db > max(_MUCH_GAIN_DB, _POOR_TRADE * won_db):
            warn(
                f"{self._name}: {self._objective} gives up {lost_db:.1f} dB of gain for "
                f"{won_db:.2f} dB of directivity; consider {argument('objective', 'max-gain')}"
            )

    def _warn_of_doubts(
        self, problem: Problem, weights: Complexes, delays: Floats | None, masks: Floats
    ) -> None:
        """Of levels that are lower than interpolation can vouch for."""
        band, limits, beams = self.band, self._limits, problem.beams(weights)
        nulls = np.array([max(10 ** (null.level_db / 20), EXACT_NULL) for null in limits.nulls])
        top = band.patterns[-1]
        sampled = np.array(
            [
                np.any((top.theta_deg == t) & (top.phi_deg == p % 360))
                for t, p in self._null_angles.T
            ],
            bool,
        )
        if len(levels := np.append(nulls[~sampled], masks)):
            warn_if_too_deep(top, weights, beams[-1], levels.min())
        if len(band.checks_hz) == len(band.patterns):
            return
        band.warn_of_dip(beams)
        waves = [weights * delay_turns(delays, hertz) for hertz in band.checks_hz]
        places = [("a null", at[:1], at[1:]) for at in self._null_angles.T]
        for watched in problem.masks[:: len(band.mask_patterns)] if len(masks) else ():
            search = watched.levels.search
            some = np.random.default_rng(0).permutation(len(search.theta_deg))[:_WITNESSES]
            places.append(("the level under a mask", search.theta_deg[some], search.phi_deg[some]))
        for (what, theta, phi), level in zip(places, [*nulls, *masks], strict=True):
            misses = band.misses(theta, phi, self._polarization)
            doubt = (np.linalg.norm(np.einsum("dfcn,fn->dfc", misses, waves), axis=2) / beams).max()
            if doubt > level:
                warn(
                    f"{self._name}: between the data's frequencies {what} may be as high as "
                    f"{amplitude_db(doubt):.0f} dB; use more frequencies"
                )


def _with_range(steps: Steps | None, range_db: float | None) -> Steps | None:
    if steps is None or range_db is None:
        return steps
    if not isinstance(steps, Quantization):
        raise InputError(f"a table of states has its own range; drop {argument('gain_range_db')}")
    return replace(steps, gain_range_db=min(range_db, steps.range_db))
