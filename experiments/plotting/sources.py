"""From sources to a chart, and to its files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration import CalibrationOptions
from experiments.plotting.choice import AREAS, CUTS, PlotOptions
from experiments.plotting.radiators import Beams, file_labels, port_indices
from experiments.sources import Source, open_sources
from experiments.sources.band import pattern_blocks, scattering
from experiments.sources.opening import Sources
from hil.arrays import Floats
from hil.errors import InputError, argument, warn
from hil.figures import PatternFigures, pattern_figures
from hil.figures.band_charts import Scattering, band_chart, return_loss_chart
from hil.figures.beams import beam_figures
from hil.figures.charts import cut_chart, map_chart, surface_chart
from hil.figures.over_band import join_figures
from hil.figures.radiators import Radiators
from hil.formats import ReadOptions
from hil.output import inputs_kept
from hil.plots.charts import Chart, LineChart
from hil.plots.for_print import USUAL_PAPER, Paper, require_figure_files, save_chart
from hil.units import describe_frequencies, format_frequency, parse_frequency

# A beam whose largest sample is this far below its peak is too narrow for the samples.
_MISSED_DB = 0.2


def plot_sources(
    sources: Sources,
    out: str | Path | Sequence[str | Path],
    options: PlotOptions | None = None,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    overlay: Sequence[Sources] = (),
    paper: Paper = USUAL_PAPER,
    overwrite: bool = False,
) -> list[Path]:
    """Write one figure as each .png, .svg or .pdf of `out`, and return the files.

    Several files in `sources` are the ports of one array; other sources go in `overlay`.

    Example: ``plot_sources("run.hil", "gain.pdf", PlotOptions("gain"), overlay=["model.csv"])``.
    """
    paths = [Path(path) for path in ([out] if isinstance(out, str | Path) else out)]
    with inputs_kept():
        require_figure_files(paths, overwrite)
        chart = chart_sources(sources, options, read, calibration, overlay=overlay)
        return save_chart(chart, *paths, paper=paper, overwrite=overwrite)


def chart_sources(
    sources: Sources,
    options: PlotOptions | None = None,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
    *,
    overlay: Sequence[Sources] = (),
) -> Chart:
    """What `plot_sources` draws, as plain data for `to_matplotlib` or `to_plotly`.

    Example: ``chart_sources("run.hil", PlotOptions("gain")).lines[0].y`` is port 1's, in dBi.
    """
    options = options or PlotOptions()
    others = [overlay] if isinstance(overlay, str | Path) else overlay
    kind = None if options.kind == "return-loss" else "patterns"
    with open_sources([sources, *others], read, calibration, kind=kind) as opened:
        labelled = dict(zip(_labels(opened, options.labels), opened, strict=True))
        if options.kind in (*CUTS, *AREAS):
            chart = _pattern_chart(labelled, options)
        else:
            chart = _band_chart(labelled, options)
        parts = [chart.title, "simulated" * all(map(_is_simulated, opened))]
    title = ", ".join(filter(None, parts)) if options.title is None else options.title
    return replace(chart, title=title)


def _is_simulated(source: Source) -> bool:
    return source.run is not None and source.run.header.simulated


def _labels(sources: Sequence[Source], given: Sequence[str]) -> Sequence[str]:
    if given and not len(given) == len(set(given)) == len(sources):
        raise InputError(
            f"give {argument('labels')} once for each source, with different names; there are "
            f"{len(sources)}, as several files after each other are the ports of one"
        )
    if given or len(sources) == 1:
        return given or [""]
    names, mixed = file_labels([s.path for s in sources]), not all(map(_is_simulated, sources))
    if len(set(names)) < len(names):
        raise InputError(f"a source is given twice; tell them apart with {argument('labels')}")
    marks = [" (simulated)" * (mixed and _is_simulated(source)) for source in sources]
    return [name + mark for name, mark in zip(names, marks, strict=True)]


def _pattern_chart(sources: dict[str, Source], options: PlotOptions) -> Chart:
    wanted: list[float | str | None] = [*options.frequency_hz] or [None]
    drawn: list[Radiators] = []
    for label, source in sources.items():
        for frequency in list(wanted):
            patterns = source.one_frequency(frequency)
            hertz = float(patterns.frequencies_hz[0])
            if frequency is None and not np.isnan(hertz):  # the others must hold the same one
                wanted = [hertz]
            name = ", ".join(filter(None, [label, format_frequency(hertz) * (len(wanted) > 1)]))
            if options.weights:
                drawn.append(Beams(options, patterns).at(patterns, name))
            else:
                ports = port_indices(patterns.port_names, options.ports, source.path)
                drawn.append(Radiators(patterns, name).take(ports))
    polarizations, levels = options.polarization or ["best"], options.levels
    chart: Chart
    if options.kind in CUTS:
        polar = options.kind == "polar"
        chart = cut_chart(drawn, options.cuts, polarizations, polar=polar, levels=levels)
    else:
        area = map_chart if options.kind == "map" else surface_chart
        chart = area(drawn, polarizations[0], levels=levels)
    known = len(wanted) == 1 and not np.isnan(drawn[0].patterns.frequencies_hz[0])
    parts = [format_frequency(hertz) * known]
    if len(drawn[0].names) == 1 and (options.ports or (options.weights and options.kind in AREAS)):
        parts.insert(0, "port " * bool(options.ports) + drawn[0].names[0])
    return replace(chart, title=", ".join(filter(None, parts)))


def _band_chart(sources: dict[str, Source], options: PlotOptions) -> LineChart:
    if options.kind == "return-loss":
        chart = return_loss_chart({n: _scattering(one, options) for n, one in sources.items()})
    else:
        chart = band_chart({n: _figures(one, options) for n, one in sources.items()}, options.kind)
    title = f"port {options.ports[0]}" if len(options.ports) == 1 else ""
    legend_title = "" if options.weights else chart.legend_title
    return replace(chart, y_range=options.limits, title=title, legend_title=legend_title)


def _within(hertz: Floats, options: PlotOptions) -> list[int]:
    if options.band_hz is None:
        return list(range(len(hertz)))
    low, high = sorted(map(parse_frequency, options.band_hz))
    return np.flatnonzero((hertz >= low * (1 - 1e-6)) & (hertz <= high * (1 + 1e-6))).tolist()


def _outside(source: Source, hertz: Floats) -> InputError:
    held = describe_frequencies(hertz)
    return InputError(f"{source.path}: has no frequency in {argument('band_hz')}; it holds {held}")


def _scattering(source: Source, options: PlotOptions) -> Scattering:
    names, hertz, s = scattering(source)
    ports = port_indices(names, options.ports, source.path)
    if not (kept := _within(hertz, options)):
        raise _outside(source, hertz)
    return [names[n] for n in ports], hertz[kept], s[np.ix_(kept, ports, ports)]


def _figures(source: Source, options: PlotOptions) -> PatternFigures:
    parts, held, beams, missed_db = [], [], None, 0.0
    for block in pattern_blocks(source):
        held.append(block.frequencies_hz)
        if not (kept := _within(block.frequencies_hz, options)):
            continue
        if not options.weights:
            ports = port_indices(block.port_names, options.ports, source.path)
            parts.append(pattern_figures(block.take_ports(ports).take_frequencies(kept)))
            continue
        beams = beams or Beams(options, block)
        for index in kept:
            formed = beams.at(block.take_frequencies([index]))
            parts.append(beam_figures(formed))
            sampled_db = pattern_figures(formed.samples).peak_level_db
            missed_db = max(missed_db, np.nan_to_num(parts[-1].peak_level_db - sampled_db).max())
    if not parts:
        raise _outside(source, np.concatenate(held))
    if missed_db > _MISSED_DB and options.kind not in ("gain", "directivity", "efficiency"):
        warn(
            f"{source.path}: a beam's {options.kind} is read from the samples, which miss its peak "
            f"by up to {missed_db:.1f} dB; {argument('step_deg')} gives finer ones"
        )
    return join_figures(parts)
