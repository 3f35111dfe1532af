"""``hil beam``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.angle_flags import require_theta
from experiments.cli.beam_flags import ConstraintFlags, ElementOption, isolated_element
from experiments.cli.channel_flags import FrequencyOption
from experiments.cli.output_flags import OverwriteOption
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags
from hil.errors import InputError
from hil.output import require_free


def beam(
    sources: SourceArgument,
    theta: Annotated[float, typer.Option(help="The beam's angle from +z, in degrees.")],
    limits: ConstraintFlags,
    flags: SourceFlags,
    phi: Annotated[float, typer.Option(help="Its angle from +x towards +y, in degrees.")] = 0.0,
    objective: Annotated[
        str | None, typer.Option(help="steer, max-gain, max-directivity (the default) or robust.")
    ] = None,
    frequency: FrequencyOption = None,
    polarization: Annotated[
        str, typer.Option(help="best, theta, phi, ludwig3-x, ludwig3-y, rhcp or lhcp.")
    ] = "best",
    error_db: Annotated[
        float | None, typer.Option(help="Rms amplitude error of a weight; 0.3 by default.")
    ] = None,
    error_deg: Annotated[
        float | None, typer.Option(help="Rms phase error of a weight; 3 by default.")
    ] = None,
    measured_errors: Annotated[
        bool, typer.Option("--measured-errors", help="Add the errors of the run's uncertainty.")
    ] = False,
    element: ElementOption = None,
    max_condition: Annotated[
        float, typer.Option(help="Regularise B beyond this condition number.")
    ] = 1e6,
    weights: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Score these weights instead of designing.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Save the weights, in dB and degrees.")
    ] = None,
    overwrite: OverwriteOption = False,
) -> Output:
    """Find the best excitation towards one direction, with coupling counted."""
    from hil.coupling import BeamConstraints, WeightErrors, design_beam, evaluate_beam
    from hil.formats.weights import read_weights, write_weights

    usual = WeightErrors(0, 0) if measured_errors else WeightErrors()
    errors = WeightErrors(
        usual.amplitude_db if error_db is None else error_db,
        usual.phase_deg if error_deg is None else error_deg,
    )
    constraints = limits.constraints()
    if weights and (objective or element or constraints != BeamConstraints()):
        raise InputError("--weights scores given weights; drop the objective and the constraints")
    require_free(out, ".csv", overwrite)
    require_theta("--theta", theta)
    patterns = flags.one_frequency(sources, frequency)
    if measured_errors:
        from experiments.health import with_measured_errors

        errors = with_measured_errors(errors, sources[0], flags.calibration(), patterns, theta, phi)
    if weights:
        given = read_weights(weights, patterns.port_names)
        result = evaluate_beam(
            patterns, given, theta, phi, polarization=polarization, errors=errors
        )
    else:
        result = design_beam(
            patterns,
            theta,
            phi,
            objective or "max-directivity",
            polarization=polarization,
            constraints=constraints,
            errors=errors,
            isolated_element=isolated_element(element, patterns),
            max_condition=max_condition,
        )
    if out:
        write_weights(result.excitation, out, overwrite=overwrite)
    return Output(result.to_dict(), repr(result) + (f"\n\nWeights: {out}" if out else ""))


def register(app: typer.Typer) -> None:
    add_command(app, "beam", beam, "Analyse")
