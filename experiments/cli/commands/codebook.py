"""``hil codebook``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.angle_flags import parse_angles, parse_sector, require_theta
from experiments.cli.beam_flags import DesignFlags, flag
from experiments.cli.output_flags import ReportFlags
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags
from hil.output import require_free

_COVERAGE = "Coverage"


def codebook(
    sources: SourceArgument,
    theta: Annotated[
        str, typer.Option(metavar="A:B:STEP", help="The beams' angles from +z, or one angle.")
    ],
    design: DesignFlags,
    page: ReportFlags,
    flags: SourceFlags,
    phi: Annotated[
        str, typer.Option(metavar="A:B:STEP", help="Their angles from +x towards +y.")
    ] = "0",
    sector: Annotated[
        str | None,
        flag(_COVERAGE, "What to cover; else what the beams span.", "[THETA:THETA,]PHI:PHI"),
    ] = None,
    cover_dbi: Annotated[
        float | None, flag(_COVERAGE, "Keep the fewest beams that give this realized gain.", "DBI")
    ] = None,
    cover_percent: Annotated[
        float | None, flag(_COVERAGE, "The part of the sector that needs it; else 95.", "0-100")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Save the weights and any state codes.")
    ] = None,
) -> Output:
    """Design a beam for every direction of a grid, and find what they cover together."""
    from experiments.progress import stages_shown
    from hil.coupling import design_codebook

    require_free(out, ".csv", page.overwrite)
    thetas, phis = parse_angles("--theta", theta), parse_angles("--phi", phi)
    require_theta("--theta", max(thetas, key=abs))
    covered = None
    if sector is not None:
        from hil.sphere import Sector

        parsed = parse_sector(sector, Sector())
        covered = (
            (parsed.theta_deg if "," in sector else (min(thetas), max(thetas))),
            parsed.phi_deg,
        )
    patterns = design.patterns(flags, sources)
    middle = thetas[len(thetas) // 2], phis[len(phis) // 2]
    with stages_shown():
        result = design_codebook(
            patterns,
            thetas,
            phis,
            sector=covered,
            cover_dbi=cover_dbi,
            cover_percent=cover_percent,
            **design.scoring(flags, sources, patterns, middle),
            **design.designing(patterns),
        )
    text = repr(result)
    if out:
        result.save(out, overwrite=page.overwrite)
        text += f"\n\nCodebook: {out}"
    if page.report:
        from experiments.reports.codebook import codebook_sections

        text += "\n\n" + page.write(f"Codebook for {sources[0].name}", codebook_sections(result))
    return Output(result.to_dict(), text)


def register(app: typer.Typer) -> None:
    add_command(app, "codebook", codebook, "Excite an array")
