"""Goals that are an excitation at the array's ports, which no single reading can show.

With R the known responses of the ports at the places, the bench has hₛₙ = rₛ Rₛₙ cₙ, where cₙ is
channel n's own gain. The ports then get a = c · w. Dropping one channel from a state changes
the reading by just that channel's field, and so shows what its state really does.
"""

from abc import abstractmethod
from collections.abc import Collection

import numpy as np

from calibration.beamformer.model import ArrayModel
from experiments.tuning.goals.base import Context, Figures, Goal, Probe
from experiments.tuning.search import best_untried, first_lowest, gram, options_near, rounded
from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.errors import InputError
from hil.states import GAIN, ON, PHASE
from hil.units import level_db

# How far the level may sink below the ideal's before the search minds.
_LEVEL_SLACK_DB = 1.5


class ExcitationGoal(Goal):
    """A subclass sets `reference`, R (places, channels), or leaves None to take c as 1 at first.

    Attributes:
        target: (channels,), the wanted excitation.
        look: (channels,), with look · target = 1; it sets the scale of any other excitation.
        penalties: (rows, channels), whose products with a departure from the target cost.
    """

    codes = "hadamard"
    reference: Complexes | None = None
    target: Complexes
    look: Complexes
    penalties: Complexes

    def __init__(self, context: Context) -> None:
        if context.power_only:
            raise InputError('this goal needs phase readings; set calibration.detector = "complex"')
        self.context, self._home = context, 0
        self.live = np.ones(context.states.channels, bool)
        self._probed: set[tuple[int, ...]] = set()
        self._designed = False

    @abstractmethod
    def design(self, reference: Complexes) -> None:
        """Set `target`, `look` and `penalties`, leaving out the channels that are not `live`."""

    def default_readings(self) -> int:
        return 12 * (self.context.states.channels + 1) + len(self.places) + 4 * len(self.survey())

    def aim(self, model: ArrayModel, live: Booleans) -> None:
        self._probed.clear()
        if self.reference is None:
            self.reference = model.gains.copy()
        if not self._designed:
            self.live, self._designed = live, True
            self.design(self.reference)
        self._home = int(np.argmax(np.abs(model.gains[:, live]).min(axis=1)))

    def channel_gains(self, model: ArrayModel) -> tuple[Complexes, float]:
        """c (channels,), and the share of the measured gains that r R c leaves unexplained."""
        assert self.reference is not None
        known, seen = self.reference * self.live, model.gains * self.live
        overlap, power = known.conj() * seen, np.abs(known) ** 2 + 1e-300
        paths = np.linalg.svd(overlap, full_matrices=False)[0][:, 0]
        for _ in range(20 if len(known) > 1 else 1):
            gains = paths.conj() @ overlap / (np.abs(paths) ** 2 @ power)
            paths = overlap @ gains.conj() / (power @ np.abs(gains) ** 2)
        gains = gains * np.exp(-1j * np.angle(gains[np.argmax(self.live)]))
        paths = overlap @ gains.conj() / (power @ np.abs(gains) ** 2)
        misfit = np.linalg.norm(seen - paths[:, None] * known * gains) / np.linalg.norm(seen)
        return gains, float(misfit)

    def drive(self, model: ArrayModel, codes: Integers) -> Complexes:
        """What the channels send towards their ports, scaled like the target."""
        sent = self.channel_gains(model)[0] * model.weights(codes)
        return np.asarray(sent / (self.look @ sent or 1))

    def mixing(self, model: ArrayModel) -> Complexes:
        """From a drive near the target to the ports' waves, where reflections are known."""
        return np.eye(len(self.live), dtype=complex)

    def excitation(self, model: ArrayModel, codes: Integers) -> tuple[Complexes, Floats]:
        """What the ports get, scaled like the target, and the variance left in each entry."""
        weights, channels = model.weights(codes), np.arange(len(codes))
        ports = self.mixing(model) @ self.drive(model, codes)
        ports = ports / (self.look @ ports or 1)
        doubt = model.covariance(self._home, codes, channels).diagonal()[:-1].real.clip(min=0)
        fields = np.abs(model.gains[self._home] * weights) ** 2
        return ports, np.abs(ports) ** 2 * np.minimum(doubt / (fields + 1e-300), 1)

    def reflected_spread(self, ports: Complexes, mismatch: float, returned: float = 0.5) -> Floats:
        """The rms of what reflections add to each port, if that share of the power comes back."""
        power = np.abs(ports) ** 2
        return np.asarray(mismatch * np.sqrt(returned * (power + power.mean())) * self.live)

    def propose(
        self, model: ArrayModel, best: Integers | None, tried: Collection[bytes]
    ) -> Integers | None:
        gains = self.channel_gains(model)[0]
        mixing = self.mixing(model)
        wanted = np.linalg.solve(mixing, self.target)
        ideal = np.divide(wanted, gains, out=np.zeros_like(gains), where=gains != 0)
        ideal /= np.max(np.abs(ideal) / model.states.largest_amplitudes)
        away = np.eye(len(ideal)) - np.outer(self.target, self.look)
        rows = np.vstack([self.look, self.penalties @ away]) @ mixing * gains
        floor_db = level_db(rows[0] @ ideal) - _LEVEL_SLACK_DB

        def score(beam: Floats, error: Floats) -> Floats:
            weak_db = (floor_db - 10 * np.log10(beam)).clip(min=0)
            return np.asarray(np.log(error) - np.log(beam) + 5 * weak_db)

        if best is None:
            candidates = rounded(model, ideal, self.live)
            powers = np.abs(model.weights(candidates) @ rows.T) ** 2 + 1e-300
            best = candidates[first_lowest(score(powers[:, 0], powers[:, 1:].sum(axis=1)))]
        options = options_near(model.states, best, self.live)
        fields = options.fields(model, rows, np.zeros(len(rows), complex))
        return best_untried(options, [gram(fields[:1]), gram(fields[1:])], score, tried)[1]

    def trial(self, codes: Integers, fresh: bool = False) -> list[Probe]:
        states, probes = self.context.states, []
        for channel in np.flatnonzero(self.live & (codes[:, ON] == 1)):
            if fresh or (channel, *codes[channel]) not in self._probed:
                dropped = codes.copy()
                dropped[channel] = states.quietest
                spare_db = states.gains_db[codes[channel, GAIN]] - states.gains_db[-1]
                if not states.can_switch_off and spare_db < 6:
                    dropped[channel] = codes[channel]
                    dropped[channel, PHASE] += states.phases // 2
                    dropped[channel, PHASE] %= states.phases
                probes.append((self._home, dropped))
        return [*probes, (self._home, codes)]

    def tried(self, codes: Integers) -> None:
        self._probed |= {(channel, *state) for channel, state in enumerate(codes.tolist())}

    def excitation_figures(self, ports: Complexes, variance: Floats) -> Figures:
        """The error against the target, after the best common factor, with the doubt added."""
        power = np.vdot(ports, ports).real + 1e-300
        along = abs(np.vdot(self.target, ports)) ** 2 / np.vdot(self.target, self.target).real
        error = (max(power - along, 0) + variance.sum()) / power
        return {"excitation_error_db": float(level_db(np.sqrt(error)))}

    def details(self, model: ArrayModel, codes: Integers) -> Figures:
        ports = self.excitation(model, codes)[0]
        strongest = self.target[np.argmax(np.abs(self.target).round(9))]
        parts = {"excitation": ports / strongest, "target": self.target / strongest}
        return {
            f"{name}_{part}": getattr(values, attribute).tolist()
            for name, values in parts.items()
            for part, attribute in (("re", "real"), ("im", "imag"))
        }
