"""``hil beam``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.angle_flags import require_theta
from experiments.cli.beam_flags import DesignFlags
from experiments.cli.output_flags import OverwriteOption
from experiments.cli.shell import Output, add_command, given_flags
from experiments.cli.source_flags import SourceArgument, SourceFlags
from hil.errors import InputError
from hil.output import require_free

_SCORING = (
    "--frequency --band --polarization --error-db --error-deg --measured-errors --max-condition"
)
_AS_MEASURED = (
    "These figures take the measured patterns as exact. The real array gives less, above all in a\n"
    "null: hil health gives the intervals for the same beam."
)


def beam(
    sources: SourceArgument,
    theta: Annotated[float, typer.Option(help="The beam's angle from +z, in degrees.")],
    design: DesignFlags,
    flags: SourceFlags,
    phi: Annotated[float, typer.Option(help="Its angle from +x towards +y, in degrees.")] = 0.0,
    weights: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Score these weights instead of designing.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Save the weights, in dB and degrees.")
    ] = None,
    overwrite: OverwriteOption = False,
) -> Output:
    """Find the best excitation towards one direction, with coupling counted."""
    from experiments.progress import stages_shown
    from hil.coupling import design_beam, evaluate_beam, save_beam
    from hil.formats.codebooks import read_beam
    from hil.runfile import is_run

    if weights and set(given_flags(design)) - set(_SCORING.split()):
        raise InputError(
            "--weights scores given weights; drop the objective and the constraints, and any "
            "steps and delays"
        )
    require_free(out, ".csv", overwrite)
    require_theta("--theta", theta)
    patterns = design.patterns(flags, sources)
    shared = design.scoring(flags, sources, patterns, (theta, phi))
    with stages_shown():
        if weights:
            given, delays_s = read_beam(weights, patterns.port_names)
            result = evaluate_beam(patterns, given, theta, phi, delays_s=delays_s, **shared)
        else:
            result = design_beam(patterns, theta, phi, **shared, **design.designing(patterns))
    if out:
        save_beam(result, out, overwrite=overwrite)
    parts = [repr(result), *[_AS_MEASURED] * is_run(sources[0]), *[f"Weights: {out}"] * bool(out)]
    return Output(result.to_dict(), "\n\n".join(parts))


def register(app: typer.Typer) -> None:
    add_command(app, "beam", beam, "Excite an array")
