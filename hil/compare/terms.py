"""What two sources have in common: frequencies, components, phase, scale and ports."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from hil.arrays import Complexes
from hil.errors import InputError, argument, warn
from hil.patterns import Components, EmbeddedPatterns, Phase
from hil.units import describe_frequencies, same_frequencies

_ONE_COMPONENT = ("theta", "phi")
# Another order of ports must leave at most this share of the misfit, and explain this much more.
_BETTER_ORDER = (0.5, 0.02)


def at_shared_frequencies(
    a: EmbeddedPatterns, b: EmbeddedPatterns
) -> tuple[EmbeddedPatterns, EmbeddedPatterns]:
    """Both at the frequencies that both hold. One that is not stated is the other's only one."""
    if len(a.frequencies_hz) == len(b.frequencies_hz) == 1:
        hertz = np.fmax(a.frequencies_hz, b.frequencies_hz)
        if np.isnan([a.frequencies_hz, b.frequencies_hz]).any():
            return replace(a, frequencies_hz=hertz), replace(b, frequencies_hz=hertz)
    in_a, in_b = same_frequencies(a.frequencies_hz, b.frequencies_hz)
    if not in_a:
        raise InputError(
            f"{a.origin or 'A'} holds {describe_frequencies(a.frequencies_hz)}, and "
            f"{b.origin or 'B'} {describe_frequencies(b.frequencies_hz)}; they share none"
        )
    return a.take_frequencies(in_a), b.take_frequencies(in_b)


@dataclass(frozen=True)
class Terms:
    """On which terms two sources can be compared.

    Attributes:
        components: ``both``, the one component that both hold, or ``total``.
        phase: the lesser of the two kinds of phase.
        level: ``shared`` if the two have one scale; else ``array`` or ``port``, for what one
            unknown factor is fitted to.
    """

    components: Components
    phase: Phase
    level: str

    @classmethod
    def of(cls, a: EmbeddedPatterns, b: EmbeddedPatterns) -> "Terms":
        """Refuses two sources that hold different polarisations."""
        kinds = {a.components, b.components}
        if len(kinds) > 1:
            kinds.discard("both")
        if len(kinds) > 1 and "unknown" not in kinds:
            raise InputError(
                f"{a.origin or 'A'} holds the {a.components} field and {b.origin or 'B'} the "
                f"{b.components} field, which cannot be compared"
            )
        components: Components = "total" if "unknown" in kinds else kinds.pop()
        phase = max(a.phase, b.phase, key=("absolute", "per-direction", "none").index)
        if components == "total" and a.components != b.components:
            phase = "none"
            if {a.components, b.components} == {"both", "unknown"}:
                warn("one source holds one unnamed polarisation; it is set beside the whole field")
        scales = {a.scale, b.scale}
        level = "array" if scales == {"relative", "realized-gain"} else "port"
        return cls(components, phase, "shared" if len(scales) == 1 else level)

    def reduced(self, field: Complexes) -> Complexes:
        """The part of a field (…, 2) that both sources hold."""
        if self.components in _ONE_COMPONENT:
            field = field * (np.array(_ONE_COMPONENT) == self.components)
        elif self.components == "total" and self.phase == "none":
            field = np.linalg.norm(field, axis=-1, keepdims=True) * [1, 0]
        return np.abs(field).astype(complex) if self.phase == "none" else field

    def matched(self, ours: Complexes, theirs: Complexes) -> tuple[Complexes, Complexes]:
        """Both fields reduced, and ours given the phases and levels that theirs leaves open."""
        ours, theirs = self.reduced(ours), self.reduced(theirs)
        if self.phase == "per-direction":
            overlap = np.sum(ours.conj() * theirs, axis=(0, 3), keepdims=True)
            ours = ours * np.exp(1j * np.angle(overlap))
        if self.level != "shared":
            over = (2, 3) if self.level == "port" else (0, 2, 3)
            own, other = (np.sum(np.abs(f) ** 2, over, keepdims=True) for f in (ours, theirs))
            ours = ours * np.sqrt(other / np.maximum(own, 1e-300))
        return ours, theirs

    def notes(self) -> list[str]:
        """What the comparison leaves out, in sentences."""
        sentences = {
            f"Only the {self.components} component is compared.": self.components in _ONE_COMPONENT,
            "Only the level of the whole field is compared.": self.components == "total",
            "Only levels are compared, since a source has no phase.": self.phase == "none",
            "Each direction's phase is left out.": self.phase == "per-direction",
            "The two have different scales, so shapes are compared and not gains.": (
                self.level != "shared"
            ),
        }
        return [sentence for sentence, holds in sentences.items() if holds]


Pairs = list[tuple[int, int]]


def given_pairs(a: EmbeddedPatterns, b: EmbeddedPatterns, ports: Sequence[int] | None) -> Pairs:
    """Indices of A's and B's ports: as `ports` says, or else by name, or else in order."""
    if ports is not None:
        if (
            len(set(ports)) != a.ports
            or len(ports) != a.ports
            or not all(1 <= n <= b.ports for n in ports)
        ):
            raise InputError(
                f"{argument('ports')} gives one of B's ports, from 1 to {b.ports}, for each of "
                f"A's {a.ports}, and none twice"
            )
        return list(enumerate(port - 1 for port in ports))
    named = [
        (n, b.port_names.index(name)) for n, name in enumerate(a.port_names) if name in b.port_names
    ]
    fewer = min(a.ports, b.ports)
    return (
        named
        if len({m for _, m in named}) == len(named) == fewer
        else [(n, n) for n in range(fewer)]
    )


def likeliest_pairs(field_a: Complexes, field_b: Complexes, given: Pairs) -> Pairs:
    """The pairs whose patterns are most alike in shape, if they are plainly better than `given`."""
    a, b = (
        f / np.maximum(np.linalg.norm(f, axis=(2, 3), keepdims=True), 1e-300)
        for f in (field_a, field_b)
    )
    unlike = 1 - np.mean(
        np.abs(np.einsum("afdc,bfdc->abf", a.conj(), b, optimize=True)) ** 2, axis=2
    )
    best = [(int(n), int(m)) for n, m in zip(*linear_sum_assignment(unlike), strict=True)]
    before, after = (sum(unlike[pair] for pair in pairs) for pairs in (given, best))
    return best if is_plainly_better(after, before) else given


def is_plainly_better(misfit: float, before: float) -> bool:
    """Whether a misfit is so much less than the one `before` that noise cannot be the cause."""
    return misfit < _BETTER_ORDER[0] * before and before - misfit > _BETTER_ORDER[1]
