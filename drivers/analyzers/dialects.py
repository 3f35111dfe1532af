"""How the SCPI analysers differ. The commands come from the makers' manuals and open drivers."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from drivers.analyzers.bands import Stretch

# A header and the value that it is given.
Setting = tuple[str, str]
_HEADERS = {
    "start_hz": "SENS1:FREQ:STAR",
    "stop_hz": "SENS1:FREQ:STOP",
    "points": "SENS1:SWE:POIN",
    "if_bandwidth_hz": "SENS1:BWID",
    "power_dbm": "SOUR1:POW",
    "averages": "SENS1:AVER:COUN",
    "averaging": "SENS1:AVER",
    "corrected": "SENS1:CORR:STAT",
    "sweep_type": "SENS1:SWE:TYPE",
    "output": "OUTP",
}


def _headers(**changes: str) -> dict[str, str]:
    """The usual headers, without those that are given as empty."""
    return {key: header for key, header in (_HEADERS | changes).items() if header}


@dataclass(frozen=True)
class Dialect:
    """One family's commands for channel 1. An empty one is one that the family lacks.

    Attributes:
        after_preset: sent once our trace exists.
        hold: stops free-running sweeps. The first of them is what a preset undoes.
        transfer: the data format; `binary` says whether that is little-endian 64-bit floats.
        averaging: needed only to average; ``{}`` is the count.
        sweep_averaged: one trigger for all averages. Without it each takes a trigger.
        define, modify: of a named trace. Without them traces have numbers.
        select, trace_query: ``{name}`` or ``{number}`` is the trace.
        active_query: the selected trace.
        segments: the commands for a table of them. Without it each is a sweep of its own.
        recall: by a file's ending, with an empty one for any other file.
        quiet: the most that it can do, where it has no ``output`` to turn off.
        release: lets it sweep freely again.
    """

    name: str
    hold: tuple[Setting, ...]
    transfer: tuple[Setting, ...]
    sweep_once: str
    release: str
    headers: Mapping[str, str] = field(default_factory=_headers)
    range_queries: tuple[str, ...] = ()
    preset: tuple[str, ...] = (":SYST:PRES",)
    after_preset: tuple[str, ...] = ()
    binary: bool = True
    text_in_blocks: bool = False
    averaging: tuple[Setting, ...] = ()
    sweep_averaged: str = ""
    define: str = ""
    modify: str = ""
    catalog_query: str = ""
    select: str = "CALC1:PAR{number}:SEL"
    active_query: str = ""
    trace_query: str = "CALC1:DATA:SDAT?"
    axis_query: str = "SENS1:FREQ:DATA?"
    sweep_time: str = "SENS1:SWE:TIME?"
    port_count: str = ""
    segments: Callable[[Sequence[Stretch]], list[str]] | None = None
    recall: Mapping[str, str] = field(default_factory=lambda: {"": 'MMEM:LOAD "{}"'})
    attenuator: str = ""
    quiet: str = ""
    fewest_points: int = 2
    least_span_hz: float = 0.0
    most_traces: int = 4
    has_channels: bool = True
    default_port: int = 5025


def _segment_by_segment(table: Sequence[Stretch], enable: bool = False) -> list[str]:
    commands = ["SENS1:SEGM:DEL:ALL"]
    for number, (start_hz, stop_hz, points) in enumerate(table, 1):
        segment = f"SENS1:SEGM{number}"
        commands.append(
            f"{segment}:ADD;:{segment}:FREQ:STOP {stop_hz!r};:{segment}:FREQ:STAR {start_hz!r};"
            f":{segment}:SWE:POIN {points}" + f";:{segment} ON" * enable
        )
    return commands


def _segment_table(table: Sequence[Stretch]) -> list[str]:
    rows = ",".join(repr(value) for row in table for value in row)
    # The table is sent in the data format. The zeros say that segments share all other settings.
    return ["FORM:DATA ASC", f"SENS1:SEGM:DATA 5,0,0,0,0,0,{len(table)},{rows}"]


_SHOW = ("DISP:WIND1:STAT ON", "DISP:WIND1:TRAC1:FEED 'hil'")

PNA = Dialect(
    name="pna",
    range_queries=("SENS1:FREQ:STAR? MIN", "SENS1:FREQ:STOP? MAX"),
    preset=(":SYST:FPR",),
    after_preset=_SHOW,
    hold=(("SENS1:SWE:MODE", "HOLD"), ("TRIG:SOUR", "IMM")),
    transfer=(("FORM", "REAL,64"), ("FORM:BORD", "SWAP")),
    averaging=(("SENS1:SWE:GRO:COUN", "{}"),),
    sweep_once="SENS1:SWE:MODE SING",
    sweep_averaged="SENS1:SWE:MODE GRO",
    define="CALC1:PAR:DEF:EXT '{name}',{parameter}",
    modify="CALC1:PAR:SEL '{name}';:CALC1:PAR:MOD:EXT '{parameter}'",
    catalog_query="CALC1:PAR:CAT:EXT?",
    select="CALC1:PAR:SEL '{name}'",
    active_query="CALC1:PAR:SEL?",
    trace_query="CALC1:DATA? SDATA",
    axis_query="CALC1:X?",
    port_count="SYST:CAP:HARD:PORT:COUN?",
    segments=lambda table: _segment_by_segment(table, enable=True),
    recall={".csa": 'MMEM:LOAD:CSAR "{}"', "": 'MMEM:LOAD "{}"'},
    release="SENS1:SWE:MODE CONT",
    fewest_points=1,
    most_traces=16,
)

ENA = Dialect(
    name="ena",
    range_queries=("SERV:SWE:FREQ:MIN?", "SERV:SWE:FREQ:MAX?"),
    hold=(("TRIG:SOUR", "BUS"), ("INIT1:CONT", "ON")),
    transfer=(("FORM:DATA", "REAL"), ("FORM:BORD", "SWAP")),
    averaging=(("TRIG:AVER", "ON"),),
    sweep_once="TRIG:SING",
    sweep_averaged="TRIG:SING",
    active_query="SERV:CHAN1:TRAC:ACT?",
    port_count="SERV:PORT:COUN?",
    segments=_segment_table,
    release="TRIG:SOUR INT",
)

# Copper Mountain's socket server cannot send binary data.
COPPER_MOUNTAIN = replace(
    ENA, name="cmt", transfer=(("FORM:DATA", "ASC"),), binary=False, sweep_time="", most_traces=16
)

ZNB = Dialect(
    name="znb",
    range_queries=("SYST:FREQ? MIN", "SYST:FREQ? MAX"),
    preset=("*RST;:CALC:PAR:DEL:ALL",),
    after_preset=_SHOW,
    # Under remote control its screen stays dark unless it is told otherwise.
    hold=(("INIT1:CONT", "OFF"), ("SYST:DISP:UPD", "ON"), ("SENS1:SWE:COUN", "1")),
    transfer=PNA.transfer,
    # Left to itself it may average magnitude and phase instead of the complex value.
    averaging=(("SENS1:AVER:MODE", "RED"), ("SENS1:SWE:COUN", "{}")),
    sweep_once="INIT1:IMM",
    sweep_averaged="INIT1:IMM",
    define="CALC1:PAR:SDEF '{name}','{parameter}'",
    modify="CALC1:PAR:MEAS '{name}','{parameter}'",
    catalog_query="CALC1:PAR:CAT?",
    select=PNA.select,
    active_query=PNA.active_query,
    trace_query="CALC1:DATA? SDAT",
    axis_query="CALC1:DATA:STIM?",
    port_count="INST:PORT:COUN?",
    segments=_segment_by_segment,
    recall={"": "MMEM:LOAD:STAT 1,'{}'"},
    release="INIT1:CONT ON",
    fewest_points=1,
    most_traces=16,
)

FIELDFOX = Dialect(
    name="fieldfox",
    headers=_headers(averaging="", sweep_type="", output=""),
    preset=(":SYST:PRES", ":INST:SEL 'NA'"),
    hold=(("INIT1:CONT", "0"),),
    transfer=(("FORM", "ASC,0"),),
    binary=False,
    sweep_once="INIT1:IMM",
    recall={"": 'MMEM:LOAD:STAT "{}"'},
    quiet="INIT1:CONT 0",
    release="INIT1:CONT 1",
    sweep_time="",
    fewest_points=3,
    has_channels=False,
)

ANRITSU = Dialect(
    name="anritsu",
    headers=_headers(power_dbm="SOUR1:POW:PORT1", sweep_type="SENS1:SWE:TYP", output=""),
    hold=(("SENS1:HOLD:FUNC", "HOLD"), ("SYST:HOLD:RF", "0")),
    transfer=(("FORM:DATA", "ASC"),),
    binary=False,
    text_in_blocks=True,
    averaging=(("SENS1:AVER:TYP", "POIN"),),
    sweep_once="TRIG:SING",
    sweep_averaged="TRIG:SING",
    select="",
    trace_query="CALC1:PAR{number}:DATA:SDAT?",
    sweep_time="",
    port_count="SYST:PORT:COUN?",
    quiet="SENS1:HOLD:FUNC HOLD;:SYST:HOLD:RF 0",
    release="SENS1:HOLD:FUNC CONT",
    least_span_hz=2.0,
    most_traces=16,
    default_port=5001,
)

# Models that depart from their family, by their reply to *IDN?.
_MODELS = {
    r",\s*(E508\d|P50\d\d|M98\d\d|P93[78]\dB)": replace(
        PNA, trace_query="CALC1:MEAS{number}:DATA:SDATA?", axis_query="CALC1:MEAS{number}:X?"
    ),
    r",\s*E506[12]A": replace(
        ENA, range_queries=(), averaging=(), sweep_averaged="", attenuator="SOUR1:POW:ATT"
    ),
    # These ShockLines have only a high and a low power.
    r",\s*MS46(12|13|32)\d": replace(
        ANRITSU, headers=_headers(power_dbm="", sweep_type="SENS1:SWE:TYP", output="")
    ),
    r",\s*MS464\d": replace(
        ANRITSU, select=ENA.select, trace_query=ENA.trace_query, active_query="CALC1:PAR:SEL?"
    ),
}


def for_model(family: Dialect, identity: str) -> Dialect:
    """`family`, as the model that gives this `identity` speaks it."""
    own = (it for model, it in _MODELS.items() if re.search(model, identity))
    return next((dialect for dialect in own if dialect.name == family.name), family)
