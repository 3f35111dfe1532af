"""The page on a source, and the sections on its patterns."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration.run_access import provenance
from experiments.reports.beams import beam_section
from experiments.reports.coupling import coupling_section
from experiments.reports.cover import Cover
from experiments.reports.health import ADVICE
from experiments.reports.limits import limits_section
from experiments.reports.page import Block, Notice, PatternViewer, Plot, Section, Table, write_page
from experiments.reports.patterns import pattern_section, shown_frequency
from experiments.reports.provenance import addresses_in, provenance_section
from hil.coupling.matrices import holds_beams
from hil.errors import warn
from hil.hannan import compare_with_limits
from hil.patterns import EmbeddedPatterns
from hil.runfile import Run


def write_source_page(
    out: Path,
    paths: list[Path],
    run: Run | None,
    sections: list[Section],
    notices: list[Notice],
    overwrite: bool,
    cover: Cover,
) -> None:
    """Write the answer first, then the sections with the warnings, and a run's provenance last."""
    for notice in notices:
        warn(notice.text)
    sections = [*sections[:1], Section("Warnings", notices), *sections[1:]]
    sections += [provenance_section(run, cover.customer)] if run else []
    subtitle = " ".join(provenance(run)) if run else ""
    names = [path.resolve().name for path in paths]
    title = cover.title or ", ".join(names if len(names) <= 3 else [names[0], "…", names[-1]])
    facts = {"Antenna": cover.antenna, "Operator": cover.operator, "Notes": cover.notes}
    sections = _answer_first(_said_once(sections, subtitle))
    if cover.customer:
        sections = [Section(one.title, _for_customers(one.blocks, run)) for one in sections]
    write_page(out, title, sections, subtitle=subtitle, facts=facts, overwrite=overwrite)


def _answer_first(sections: list[Section]) -> list[Section]:
    """Lift the verdict and the first pictures out of their sections, to the top of the page."""
    blocks = [block for section in sections for block in section.blocks]
    lifted = blocks[:1] if sections and sections[0].title == "Health" else []
    viewers = [block for block in blocks if isinstance(block, PatternViewer)]
    lifted += viewers[:1] or [block for block in blocks if isinstance(block, Plot)][:2]
    rest = [
        Section(one.title, [b for b in one.blocks if not any(b is other for other in lifted)])
        for one in sections
    ]
    return [Section("", lifted), *(section for section in rest if section.blocks)]


def _for_customers(blocks: Sequence[Block], run: Run | None) -> list[Block]:
    """A message or an instrument's name for itself may hold its address too."""
    addresses = sorted(addresses_in(run.header.bench), key=len, reverse=True) if run else []

    def hidden(text: Any) -> Any:
        for address in addresses if isinstance(text, str) else ():
            text = text.replace(address, "(address)")
        return text

    def shown(block: Block) -> Block:
        if isinstance(block, Table):
            return replace(block, rows=[list(map(hidden, row)) for row in block.rows])
        return (
            replace(block, text=hidden(block.text)) if isinstance(block, Notice) else hidden(block)
        )

    return [shown(b) for b in blocks if not (isinstance(b, str) and b.startswith(ADVICE))]


def _said_once(sections: list[Section], subtitle: str) -> list[Section]:
    """Drop the notices that repeat the subtitle or a check, and the sections that leaves empty."""
    checks = sections[0].blocks if sections[0].title == "Health" else ()
    said = [subtitle, *(block.text for block in checks if isinstance(block, Notice))]

    def is_new(block: Block) -> bool:
        if not isinstance(block, Notice) or any(block is check for check in checks):
            return True
        # A warning starts with its file's name, and a check with its own.
        return not any(block.text.split(": ", 1)[-1] in text for text in said)

    kept = [Section(one.title, list(filter(is_new, one.blocks))) for one in sections]
    return [section for section in kept if section.blocks]


def pattern_sections(
    patterns: EmbeddedPatterns, hertz: float | str | None, direction_deg: tuple[float, float] | None
) -> list[Section]:
    """Beams towards a direction, the patterns, their coupling and their limits."""
    shown = patterns.take_frequencies([shown_frequency(patterns, hertz)])
    sections = [beam_section(shown, *direction_deg)] if direction_deg else []
    sections.append(pattern_section(patterns, hertz))
    if not holds_beams(patterns):
        sections.append(coupling_section(patterns, hertz))
    has_power = patterns.covers_sphere or patterns.s_parameters is not None
    if _is_array(patterns) and has_power and patterns.positions_m is not None:
        sections.append(limits_section(compare_with_limits(shown)))
    if patterns.notes:
        sections.append(Section("About the data", [Notice(note) for note in patterns.notes]))
    return sections


def _is_array(patterns: EmbeddedPatterns) -> bool:
    return patterns.ports > 1 and patterns.phase != "none" and not holds_beams(patterns)


def strongest_direction(patterns: EmbeddedPatterns) -> tuple[float, float] | None:
    """Where an array can reach its highest gain; None for patterns that can form no beam."""
    if not _is_array(patterns):
        return None
    power = np.sum(np.abs(patterns.field) ** 2, axis=(0, 1, 3))
    # Among peaks that are equal but for noise, the first is the least surprising.
    best = np.flatnonzero(power > 0.995 * power.max())
    first = best[0] if len(best) else 0
    return float(patterns.theta_deg[first]), float(patterns.phi_deg[first])
