"""From a hologram's design file to its board and report, with a measurement if there is one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.reports import hologram as sections
from experiments.reports.page import OWN_PAGE, Section, warnings_as_notices, write_page
from hil.errors import InputError, argument, warn
from hil.holography import (
    CancelledSidelobe,
    HologramComparison,
    HologramPrediction,
    HologramVariations,
    cancel_sidelobe,
    compare_measurement,
    design_hologram,
    format_design,
    predict_pattern,
    vary_frequency,
    vary_tolerances,
    write_board,
)
from hil.holography.board import require_board_free
from hil.output import marked, require_free, write_files
from hil.patterns import EmbeddedPatterns
from hil.results import Rows

_OWN_DESIGN = marked("[[cancelled_sidelobes]]")


@dataclass(frozen=True, eq=False, repr=False)
class HologramJob:
    """What `make_hologram` did. After a cancellation, `prediction` is of the new board and
    `comparison` of the one that was measured. A board beyond the sheet solver has no `band` and
    no `tolerances`."""

    prediction: HologramPrediction
    comparison: HologramComparison | None
    cancelled: CancelledSidelobe | None
    files: tuple[Path, ...]
    band: HologramVariations | None = None
    tolerances: HologramVariations | None = None

    def to_dict(self) -> dict[str, Any]:
        """The figures, under the keys of ``hil hologram --json``."""
        return self.prediction.to_dict() | {
            "measured": self.comparison and self.comparison.to_dict(),
            "cancellation": self.cancelled and self.cancelled.to_dict(),
            "band": self.band and self.band.to_dict(),
            "tolerances": self.tolerances and self.tolerances.to_dict(),
            "files": self.files,
        }

    def table(self) -> Rows:
        """The predicted beams."""
        return self.prediction.table()

    def __repr__(self) -> str:
        parts = (self.comparison, self.cancelled, self.prediction.hologram, self.prediction)
        written = "Wrote " + "\n      ".join(map(str, self.files))
        varied = {"Over frequency": self.band, "With one thing wrong at a time": self.tolerances}
        tables = [f"{title}:\n{table!r}" for title, table in varied.items() if table]
        return "\n\n".join([*(repr(part) for part in parts if part), *tables, written])


def make_hologram(
    design: str | Path,
    out: str | Path,
    *,
    measured: EmbeddedPatterns | None = None,
    feed_position_m: tuple[float, float, float] = (0.0, 0.0, 0.0),
    cancel: bool | tuple[float, float] = False,
    beam_loss_db: float = 0.2,
    overwrite: bool = False,
) -> HologramJob:
    """Write ``cells.csv``, ``board/`` and ``report.html`` for a design file into `out`.

    `measured` is the pattern of a board made from that file. `cancel` is True for the highest
    sidelobe, or a direction (θ, φ); the files are then those of the new design, which is saved
    as ``cancelled.toml``.
    """
    folder, saved = Path(out), Path(out) / "cancelled.toml"
    if cancel and saved.exists() and saved.samefile(design):
        raise InputError(
            f"{saved} is the design that is being read; give {argument('out')} a new folder"
        )
    require_free(folder / "report.html", "", overwrite, OWN_PAGE)
    require_board_free(folder, overwrite)
    if cancel:
        require_free(saved, "", overwrite, _OWN_DESIGN)
    with warnings_as_notices() as notices:
        hologram = design_hologram(design)
        comparison = cancelled = None
        if measured is not None:
            comparison = compare_measurement(hologram, measured, feed_position_m)
        if cancel:
            direction = None if cancel is True else cancel
            cancelled = cancel_sidelobe(
                comparison or hologram, direction, beam_loss_db=beam_loss_db
            )
            hologram = cancelled.hologram
        prediction = predict_pattern(hologram)
        band = tolerances = None
        if hologram.model == "sheet":
            band, tolerances = vary_frequency(hologram), vary_tolerances(hologram)

    for notice in notices:
        warn(notice.text)
    files = write_board(hologram, folder, overwrite=overwrite)
    page = [Section("Warnings", notices)] if notices else []
    page += [sections.measurement_section(comparison)] if comparison else []
    if cancelled:
        files += write_files({saved: format_design(hologram.design)}, overwrite, _OWN_DESIGN)
        page.append(sections.cancellation_section(cancelled))
    elif saved.exists() and not saved.samefile(design):
        warn(f"{saved} is left from before, and is not the design of the board now beside it")
    page.append(sections.prediction_section(prediction))
    page += [sections.variation_section(band, tolerances)] if band and tolerances else []
    page.append(sections.surface_section(hologram))
    files.append(folder / "report.html")
    write_page(
        files[-1], "Holographic antenna", page, subtitle=Path(design).name, overwrite=overwrite
    )
    return HologramJob(prediction, comparison, cancelled, tuple(files), band, tolerances)
