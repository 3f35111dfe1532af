"""A strict SCPI parser: long and short forms, optional nodes, chains and the error queue."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from sim_backends.server import SimulatedInstrument, logger

_QUEUE_LENGTH = 20
_OUTSIDE_QUOTES = r"""(?:'[^']*'|"[^"]*"|\([^)]*\)|[^{}'"(])+"""
_UNITS = {"": 1.0, "HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "DBM": 1.0, "S": 1.0}


class ScpiError(Exception):
    """An entry for the error queue."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


@dataclass(frozen=True)
class Call:
    """One command's numeric suffixes (1 where left out) and its arguments, without quotes."""

    suffixes: tuple[int, ...]
    arguments: tuple[str, ...]

    def text(self, index: int = 0) -> str:
        """An argument as written."""
        if index >= len(self.arguments):
            raise ScpiError(-109, "Missing parameter")
        return self.arguments[index]

    def number(self, low: float, high: float, index: int = 0, clamp: bool = False) -> float:
        """A number, ``MIN`` or ``MAX``. One outside the range is an error, unless `clamp`."""
        text = self.text(index).upper()
        if text in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
            return low if text.startswith("MIN") else high
        match = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*([A-Z]*)", text)
        if match is None or match[2] not in _UNITS:
            raise ScpiError(-104, "Data type error")
        if not low <= (value := float(match[1]) * _UNITS[match[2]]) <= high and not clamp:
            raise ScpiError(-222, "Data out of range")
        return min(max(value, low), high)

    def choice(self, *choices: str, index: int = 0) -> str:
        """The short form of the one of `choices`, written like ``CONTinuous``, that was given."""
        for choice in choices:
            if self.text(index).upper() in (choice.upper(), _short(choice)):
                return _short(choice)
        raise ScpiError(-224, "Illegal parameter value")

    def flag(self) -> bool:
        """``ON``, ``OFF``, 1 or 0."""
        return self.choice("ON", "OFF", "1", "0") in ("ON", "1")


Handler = Callable[[Call], object]


def _short(keyword: str) -> str:
    return re.sub("[a-z]", "", keyword)


def _header_pattern(header: str) -> re.Pattern[str]:
    """``SENSe#:AVERage[:STATe]`` as an expression that matches its every spelling."""
    pattern = re.sub(r"[A-Za-z]+", lambda m: f"(?:{m[0].upper()}|{_short(m[0])})", header)
    for mark, expression in (("*", r"\*"), ("[", "(?:"), ("]", ")?"), ("#", r"(\d*)")):
        pattern = pattern.replace(mark, expression)
    return re.compile(pattern)


@lru_cache(maxsize=256)
def _parse(message: bytes) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Each command's full header, in capitals, and its arguments."""
    commands, path = [], ""
    for command in re.findall(_OUTSIDE_QUOTES.format(";"), message.decode("latin-1")):
        if command.strip():
            header, *rest = command.split(maxsplit=1)
            if not header.startswith("*"):
                header = header[1:] if header.startswith(":") else path + header
                path = header[: header.rfind(":") + 1]
            arguments = re.findall(_OUTSIDE_QUOTES.format(","), "".join(rest).strip())
            commands.append((header.upper(), tuple(a.strip().strip("'\"") for a in arguments)))
    return tuple(commands)


def block(payload: bytes, digits: int | None = None) -> bytes:
    """A definite-length block."""
    length = str(len(payload)).zfill(digits or 0)
    return f"#{len(length)}{length}".encode() + payload


class ScpiInstrument(SimulatedInstrument):
    """A command table. A rejected command leaves an error, no reply, and ends its message."""

    no_error = '+0,"No error"'
    number_format = "+.11E"
    reply_separator = b";"
    stops_at_error = True

    def __init__(self, identity: str) -> None:
        self.errors: list[str] = []
        self._event_status = 0
        self._table: list[tuple[re.Pattern[str], Handler | None, Handler | None]] = []
        self._found: dict[str, tuple[Handler, tuple[int, ...]]] = {}
        self.on("*IDN", ask=lambda _: identity)
        self.on("*CLS", self._clear_status)
        self.on("*ESR", ask=self._read_event_status)
        self.on("*RST", lambda _: self.reset())
        self.on("*WAI", lambda _: self.wait())
        self.on("*OPC", lambda _: None, self._complete)
        self.on("SYSTem:ERRor[:NEXT]", ask=self._next_error)

    def on(self, header: str, do: Handler | None = None, ask: Handler | None = None) -> None:
        """Add a command and its query. A later entry wins over an earlier one."""
        self._table.insert(0, (_header_pattern(header), do, ask))

    def lacks(self, *headers: str) -> None:
        """Take away commands that the rest of its family has."""

        def refuse(_: Call) -> None:
            raise ScpiError(-113, "Undefined header")

        for header in headers:
            self.on(header, refuse, refuse)

    def remember(self, header: str, owner: object, name: str, *choices: str) -> None:
        """A setting kept in an attribute of `owner`: one of `choices`, or else on and off."""

        def do(call: Call) -> None:
            setattr(owner, name, call.choice(*choices) if choices else call.flag())

        self.on(header, do, lambda _: getattr(owner, name))

    def power_on(self) -> None:
        self.reset()
        self._clear_status(Call((), ()))

    def reset(self) -> None:
        """``*RST``."""

    def wait(self) -> None:
        """Let pending operations finish."""

    def queue_error(self, code: int, text: str) -> None:
        """Add to the error queue."""
        self._event_status |= 32 if -200 < code <= -100 else 16
        if len(self.errors) >= _QUEUE_LENGTH:
            self.errors[-1] = '-350,"Queue overflow"'
        else:
            self.errors.append(f'{code},"{text}"')

    def answer(self, message: bytes) -> bytes:
        replies = []
        for header, arguments in _parse(message):
            try:
                handler, suffixes = self._find(header)
                reply = handler(Call(suffixes, arguments))
            except ScpiError as error:
                logger.info("rejected %a: %d, %s", message[:80], error.code, error)
                self.queue_error(error.code, str(error))
                if self.stops_at_error:
                    break
            else:
                if header.endswith("?"):
                    replies.append(self._encode(reply))
        return self.reply_separator.join(replies) + b"\n" if replies else b""

    def _find(self, header: str) -> tuple[Handler, tuple[int, ...]]:
        if header not in self._found:
            for pattern, do, ask in self._table:
                match = pattern.fullmatch(header.removesuffix("?"))
                if match and (handler := ask if header.endswith("?") else do):
                    self._found[header] = handler, tuple(int(n or 1) for n in match.groups())
                    break
            else:
                raise ScpiError(-113, "Undefined header")
        return self._found[header]

    def _clear_status(self, _: Call) -> None:
        self.errors.clear()
        self._event_status = 0

    def _read_event_status(self, _: Call) -> int:
        status, self._event_status = self._event_status, 0
        return status

    def _complete(self, _: Call) -> int:
        self.wait()
        return 1

    def _next_error(self, _: Call) -> str:
        return self.errors.pop(0) if self.errors else self.no_error

    def _encode(self, reply: object) -> bytes:
        if isinstance(reply, float):
            reply = format(reply, self.number_format)
        elif isinstance(reply, bool):
            reply = int(reply)
        return reply if isinstance(reply, bytes) else str(reply).encode()
