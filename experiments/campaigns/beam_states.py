"""The beamformer's states for the beams in a weights file, a codebook or a tuning's run."""

from pathlib import Path

import numpy as np

from calibration.beamformer.table import tuned_beam
from calibration.drive import Drive
from hil.arrays import Complexes, Floats, Integers
from hil.errors import InputError, warn
from hil.formats.codebooks import BeamTable, read_codebook
from hil.formats.weights import read_weights
from hil.states import BeamformerStates
from hil.text_files import read_bytes
from hil.units import amplitude_db

# Files round their weights by far less, and no step of a beamformer is as small.
_SAME = 2e-4
# Four bits of phase round by about this much.
_WORST_ROUNDING_DB = -15.0


def beam_states(drive: Drive, folder: Path, states: BeamformerStates) -> dict[int, Integers]:
    """Each beam's codes (channels, 3) by its number."""
    path = folder / (drive.weights or drive.tuned or drive.codebook)
    table = _read(drive, path, tuple(str(n + 1) for n in range(states.channels)))
    if table.delays_s is not None and table.delays_s.any():
        raise InputError(f"{path} needs true time delays, which this beamformer cannot set")
    if len(silent := np.flatnonzero(~table.weights.any(axis=1))):
        raise InputError(f"{path}: beam {table.numbers[silent[0]]} drives no port")
    codes = table.codes
    if drive.send != "weights" and codes is not None and codes.min() >= 0:
        _require_fit(drive, path, table.weights, codes, states)
    elif drive.send == "codes":
        raise InputError(f"{path} does not give every phase_code and gain_code; leave out send")
    else:
        codes = states.strongest_for(table.weights)
        misses_db = amplitude_db(_misses(table.weights, states.weights(codes)) + 1e-15)
        if misses_db.max() > _WORST_ROUNDING_DB:
            warn(
                f"{path}: the beamformer's nearest states miss the weights of beam "
                f"{table.numbers[misses_db.argmax()]} by {misses_db.max():.0f} dB, so another "
                "beam is measured; design it in the hardware's steps"
            )
    return dict(zip(table.numbers, codes, strict=True))


def _read(drive: Drive, path: Path, names: tuple[str, ...]) -> BeamTable:
    if drive.tuned:
        table = tuned_beam(path)
        if len(table.port_names) != len(names):
            raise InputError(f"{path} tuned {len(table.port_names)} channels, not {len(names)}")
        return table
    heading = read_bytes(path).lower().replace(b"\0", b"")
    if drive.weights and b"code" not in heading and b"delay" not in heading:
        return BeamTable(read_weights(path, names).weights[None])
    table = read_codebook(path, names)
    if drive.weights and len(table) > 1:
        raise InputError(f"{path} holds {len(table)} beams; name it as drive.codebook")
    return table


def _require_fit(
    drive: Drive, path: Path, weights: Complexes, codes: Integers, states: BeamformerStates
) -> None:
    """Codes that were made for other steps would give another beam without a sign."""
    cure = (
        "tune again on this bench"
        if drive.tuned
        else 'if they were made for other steps, add send = "weights", and if from a table of '
        'this beamformer\'s real states, send = "codes"'
    )
    try:
        for beam in codes:
            states.require_allowed(beam)
    except InputError as error:
        cure = cure.partition(", and")[0]
        raise InputError(f"{path}: {error}; {cure}") from None
    if drive.send != "codes" and _misses(weights, states.weights(codes)).max() > _SAME:
        raise InputError(f"{path}: on this beamformer its codes do not give its weights; {cure}")


def _misses(wanted: Complexes, given: Complexes) -> Floats:
    """(beams,): the share of the wanted amplitude that no common factor on `given` reaches."""
    powers = np.maximum(np.sum(np.abs(given) ** 2, axis=1), 1e-300)
    fitted = given * (np.sum(given.conj() * wanted, axis=1) / powers)[:, None]
    return np.asarray(np.linalg.norm(wanted - fitted, axis=1) / np.linalg.norm(wanted, axis=1))
