"""Channel 1 of a SCPI analyser: its messages, its data, and the traces that we keep on it."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from drivers.analyzers import common
from drivers.analyzers.base import Parameters
from drivers.analyzers.dialects import Dialect
from drivers.link import Link
from drivers.scpi import await_completion, is_error, require_no_error, split_replies
from hil.arrays import Floats
from hil.errors import InputError

_OURS = re.compile(r"hil\d*")


class Channel:
    """Commands are written for channel 1, and spelt without it where there are no channels."""

    def __init__(self, link: Link, dialect: Dialect) -> None:
        self.link, self.dialect = link, dialect

    def _spelt(self, message: str) -> str:
        if self.dialect.has_channels:
            return message
        return re.sub(r"\b(SENS|CALC|SOUR|INIT)1:", r"\1:", message)

    def write(self, *messages: str) -> None:
        """Send each message."""
        for message in messages:
            self.link.write(self._spelt(message))

    def command(self, *messages: str) -> None:
        """Send each message, and raise if any is rejected."""
        self.write(*messages)
        require_no_error(self.link, self.link.query("SYST:ERR?"))

    def complete(self, message: str, timeout_s: float) -> None:
        """Send `message`, and wait for what it starts."""
        await_completion(self.link, self._spelt(f"{message};*OPC?"), timeout_s)

    def insist(self, what: str, *messages: str, timeout_s: float | None = None) -> None:
        """Only what is refused twice is the user's to change."""
        for _ in range(2):
            self.write("*CLS", *messages)
            if not is_error(reply := self.link.query("SYST:ERR?", timeout_s)):
                return
        raise InputError(f"the analyser refuses {what} ({reply[:80]}); change it")

    def ask(self, queries: Iterable[str]) -> list[str]:
        """The replies to `queries`, without quotes, from one message that also asks for errors."""
        queries = list(queries)
        message = self._spelt(";:".join(["SYST:ERR?", *queries]))
        error, *replies = split_replies(self.link.query(message))
        require_no_error(self.link, error)
        if len(replies) != len(queries):
            raise self.link.fault(f"gave {len(replies)} replies to {message[:80]!r}")
        return [reply.strip("'\"") for reply in replies]

    def ask_twice(self, queries: Iterable[str]) -> list[str]:
        """As `ask`, for replies that must not be garbled."""
        return self.link.confirmed(lambda text: self.ask(text.split("\n")), "\n".join(queries))

    def number(self, query: str) -> float:
        """One number, asked twice."""
        return self.link.confirmed(self.link.query_number, self._spelt(query))

    def values(self, query: str, count: int | None, twice: bool) -> Floats:
        """An array in the dialect's data format: `count` values, or however many there are."""
        link, dialect = self.link, self.dialect

        def fetch(message: str) -> bytes:
            if dialect.binary or dialect.text_in_blocks:
                return link.query_block(message)
            return link.query(message).encode("latin-1")

        data = link.confirmed(fetch, self._spelt(query)) if twice else fetch(self._spelt(query))
        if not dialect.binary:
            words = re.split(r"\s*[,\n]\s*", data.decode("latin-1").strip())
            return common.parse_numbers(link, words, count or len(words))
        count = count or max(len(data) // 8, 1)
        if len(data) != 8 * count:
            raise link.fault(f"sent {len(data)} bytes for {count} values of 8 bytes")
        return np.frombuffer(data, "<f8")


class Traces(ABC):
    """Our traces, one for each of `parameters`, beside any that the owner has."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._dialect = channel, channel.dialect
        self.parameters: Parameters = ()
        self._places: list[dict[str, object]] = []

    @abstractmethod
    def note_owners(self) -> str:
        """Remember the traces that are there, and return what the selected one measures."""

    @abstractmethod
    def show(self, parameters: Parameters) -> None:
        """Make ours measure `parameters`. With `self.parameters` empty, assume nothing."""

    @abstractmethod
    def remove(self) -> None:
        """Leave the traces as `note_owners` found them."""

    @property
    @abstractmethod
    def queries(self) -> list[str]:
        """Their replies go to `are_intact`."""

    @abstractmethod
    def are_intact(self, replies: list[str]) -> bool:
        """Whether our traces still measure `parameters`."""

    def about(self, index: int, query: str) -> str:
        """A message that puts `query` to one of our traces."""
        return ";:".join(filter(None, (self._dialect.select, query))).format(**self._places[index])


class NamedTraces(Traces):
    """Ours are ``hil``, ``hil2``, …."""

    _selected = ""

    def note_owners(self) -> str:
        (self._selected,) = self._channel.ask_twice([self._dialect.active_query])
        return self._catalog().get(self._selected, "")

    def show(self, parameters: Parameters) -> None:
        names = [f"hil{n}" if n > 1 else "hil" for n in range(1, len(parameters) + 1)]
        known, self.parameters = bool(self.parameters), ()
        present = [str(place["name"]) for place in self._places] if known else self._ours()
        for name, parameter in zip(names, parameters, strict=True):
            template = self._dialect.modify if name in present else self._dialect.define
            self._channel.write(template.format(name=name, parameter=parameter))
        self._delete(name for name in present if name not in names)
        self._places = [{"name": name} for name in names]
        self._channel.write(self._dialect.select.format(name=names[0]))
        if "{number}" in self._dialect.trace_query:
            for index, place in enumerate(self._places):
                place["number"] = int(self._channel.number(self.about(index, "CALC1:PAR:MNUM?")))
        self.parameters = parameters

    def remove(self) -> None:
        self.parameters = ()
        self._delete(self._ours())
        if self._selected and not _OURS.fullmatch(self._selected):
            self._channel.write(self._dialect.select.format(name=self._selected))

    @property
    def queries(self) -> list[str]:
        return [self._dialect.catalog_query]

    def are_intact(self, replies: list[str]) -> bool:
        catalog = _pairs(replies[0])
        return tuple(catalog.get(str(place["name"])) for place in self._places) == self.parameters

    def _catalog(self) -> dict[str, str]:
        return _pairs(self._channel.ask_twice(self.queries)[0])

    def _ours(self) -> list[str]:
        return [name for name in self._catalog() if _OURS.fullmatch(name)]

    def _delete(self, names: Iterable[str]) -> None:
        self._channel.write(*(f"CALC1:PAR:DEL '{name}'" for name in names))


def _pairs(catalog: str) -> dict[str, str]:
    words = catalog.split(",")
    return {
        name.lower() if _OURS.fullmatch(name.lower()) else name: parameter.upper()
        for name, parameter in zip(words[::2], words[1::2], strict=False)
    }


class NumberedTraces(Traces):
    """Ours follow the owner's. Where there is no room for that, they borrow the last ones."""

    _owners: tuple[str, ...] = ()
    _selected = 0

    def note_owners(self) -> str:
        channel, active = self._channel, self._dialect.active_query
        numbers = range(1, int(channel.number("CALC1:PAR:COUN?")) + 1)
        self._owners = tuple(channel.ask_twice(f"CALC1:PAR{n}:DEF?" for n in numbers))
        self._selected = int(channel.number(active)) if active else 0
        self._borrowed: set[int] = set()
        return dict(enumerate(self._owners, 1)).get(self._selected or 1, "")

    def show(self, parameters: Parameters) -> None:
        owned, self.parameters = len(self._owners), ()
        last = min(owned + len(parameters), max(owned, self._dialect.most_traces))
        numbers = range(last - len(parameters) + 1, last + 1)
        self._channel.write(f"CALC1:PAR:COUN {last}")
        for number, parameter in zip(numbers, parameters, strict=True):
            if number <= owned:
                self._borrowed.add(number)
            self._channel.write(f"CALC1:PAR{number}:DEF {parameter}")
        self._places, self.parameters = [{"number": number} for number in numbers], parameters

    def remove(self) -> None:
        self.parameters = ()
        self._channel.write(f"CALC1:PAR:COUN {len(self._owners)}")
        for number in sorted(self._borrowed):
            self._channel.write(f"CALC1:PAR{number}:DEF {self._owners[number - 1]}")
        if self._selected:
            self._channel.write(self._dialect.select.format(number=self._selected))

    @property
    def queries(self) -> list[str]:
        return [f"CALC1:PAR{place['number']}:DEF?" for place in self._places]

    def are_intact(self, replies: list[str]) -> bool:
        return tuple(reply.upper() for reply in replies) == self.parameters


def traces_of(channel: Channel) -> Traces:
    """The kind of traces that the channel's dialect has, with none of them ours yet."""
    return NamedTraces(channel) if channel.dialect.define else NumberedTraces(channel)
