"""To and from pandas data frames and scikit-rf networks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hil.channel import Channel
from hil.errors import InputError
from hil.formats.details import apply_statements, label_frequencies, with_s_parameters
from hil.formats.options import ReadOptions
from hil.formats.reading import attach_details
from hil.formats.tables.channel import samples_to_channel
from hil.formats.tables.patterns import samples_to_patterns
from hil.formats.tables.roles import assign_roles
from hil.formats.tables.samples import Samples, table_samples
from hil.formats.tables.table import Table
from hil.formats.touchstone_set import touchstone_channel
from hil.formats.writers.levels import level_columns
from hil.formats.writers.plain import channel_columns, pattern_columns
from hil.formats.writers.touchstone import as_touchstone
from hil.patterns import EmbeddedPatterns

_FRAME = "the data frame"


def to_dataframe(
    data: EmbeddedPatterns | Channel, *, levels: bool = False, polarizations: Sequence[str] = ()
) -> Any:
    """A `pandas.DataFrame` with the columns of the pattern CSV or the channel CSV.

    With `levels` or `polarizations` it has those of `level_columns`, in dBi and degrees.

    Example: ``to_dataframe(patterns, levels=True).realized_gain_total_dbi.max()``.
    """
    import pandas as pd

    if levels or polarizations:
        return pd.DataFrame(level_columns(data, polarizations))
    return pd.DataFrame(
        channel_columns(data) if isinstance(data, Channel) else pattern_columns(data)
    )


def _samples(frame: Any, options: ReadOptions) -> Samples:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    if frame.empty:
        raise InputError(f"{_FRAME} is empty")
    headings = [
        " ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns
    ]
    columns = [frame.iloc[:, n].to_numpy() for n in range(len(headings))]
    roles = assign_roles(headings, options.columns, _FRAME)
    table = Table(_FRAME, headings, roles, columns, lambda row: f"{_FRAME}, row {frame.index[row]}")
    # A frame is often filtered on purpose, so rows that stop early are no sign of damage.
    return replace(table_samples(table, options), in_file_order=False)


def patterns_from_dataframe(frame: Any, options: ReadOptions | None = None) -> EmbeddedPatterns:
    """Patterns from a long or wide `pandas.DataFrame`, with the headings that tables may have.

    Each heading carries its unit, as in ``phi_deg`` or ``gain_dbi``::

        patterns_from_dataframe(pandas.read_csv("cut.csv"), ReadOptions(frequency_hz="2.4GHz"))
    """
    options = options or ReadOptions()
    patterns = samples_to_patterns(_samples(frame, options), options)
    return attach_details(apply_statements(patterns, options), options)


def channel_from_dataframe(frame: Any, options: ReadOptions | None = None) -> Channel:
    """A channel from a long or wide `pandas.DataFrame`.

    The headings are those that a channel table may have::

        channel_from_dataframe(pandas.read_csv("channel.csv"))
    """
    options = options or ReadOptions()
    channel = samples_to_channel(_samples(frame, options))
    return replace(
        channel, frequencies_hz=label_frequencies(channel.frequencies_hz, options, _FRAME)
    )


def to_network(data: EmbeddedPatterns | Channel) -> Any:
    """A `skrf.Network`: the patterns' S-parameters, or the channel with its transmitters first.

    Its `s` is (frequencies, ports, ports)::

        to_network(patterns).s_db
    """
    return as_touchstone(data).network()


def channel_from_network(network: Any, rx: Sequence[int] = (), tx: Sequence[int] = ()) -> Channel:
    """The transmission between ports (from 1) of a `skrf.Network`; S21 of a two-port.

    The matrix is (frequencies, len(rx), len(tx))::

        channel_from_network(network, rx=[3, 4], tx=[1, 2])
    """
    return touchstone_channel(as_touchstone(network), ReadOptions(rx=rx, tx=tx))


def attach_network(patterns: EmbeddedPatterns, network: Any) -> EmbeddedPatterns:
    """The patterns with the S-parameters of a `skrf.Network` at their frequencies.

    They become `s_parameters`, (frequencies, ports, ports)::

        attach_network(patterns, skrf.Network("array.s4p"))
    """
    return with_s_parameters(patterns, as_touchstone(network))
