"""``hil health``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.beam_flags import ConstraintFlags
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags
from hil.errors import InputError


def health(
    sources: SourceArgument,
    limits: ConstraintFlags,
    flags: SourceFlags,
    frequency: Annotated[
        str | None, typer.Option(help="As in 2.4GHz; by default the band's middle and ends.")
    ] = None,
    theta: Annotated[
        float | None, typer.Option(help="Also give a beam's figures: its angle from +z.")
    ] = None,
    phi: Annotated[float, typer.Option(help="Its angle from +x towards +y, in degrees.")] = 0.0,
    objective: Annotated[
        str | None, typer.Option(help="steer, max-gain, max-directivity (the default) or robust.")
    ] = None,
    polarization: Annotated[str, typer.Option(help="As for hil beam.")] = "best",
    weights: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Take these weights instead of designing.")
    ] = None,
    draws: Annotated[int, typer.Option(help="The number of Monte Carlo draws.")] = 400,
    seed: Annotated[int, typer.Option(min=0, help="Their seed.")] = 0,
) -> Output:
    """Say whether a measurement is sound, and give its figures with 95 % intervals."""
    from hil.coupling import Beam, BeamConstraints, design_beam, evaluate_beam
    from hil.formats.weights import read_weights
    from hil.patterns import EmbeddedPatterns

    constraints = limits.constraints()
    if theta is None and (objective or weights or phi or constraints != BeamConstraints()):
        raise InputError("a beam needs its direction; give --theta")
    if weights and (objective or constraints != BeamConstraints(constraints.nulls)):
        raise InputError("--weights takes given weights; drop the objective and all but --null")

    def design(patterns: EmbeddedPatterns) -> Beam:
        assert theta is not None
        if weights:
            given = read_weights(weights, patterns.port_names)
            return evaluate_beam(patterns, given, theta, phi, polarization=polarization)
        aim = objective or "max-directivity"
        return design_beam(
            patterns, theta, phi, aim, polarization=polarization, constraints=constraints
        )

    with flags.open(sources) as source:
        aimed = None if theta is None else design
        found = source.judge(
            frequency, design=aimed, nulls=constraints.nulls, draws=draws, seed=seed
        )
    return Output(found.to_dict(), repr(found))


def register(app: typer.Typer) -> None:
    add_command(app, "health", health, "Analyse")
