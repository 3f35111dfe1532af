"""A SCPI switch or multiplexer. Written from the manuals; it has not met hardware."""

import re
from collections.abc import Sequence

from pydantic import Field

from drivers.link import Connection, Link
from drivers.scpi import require_no_error, split_replies
from hil.errors import InputError
from hil.settings import Settings

_CHANNEL = re.compile(r"[A-Za-z0-9_!.:-]+")


class ScpiSwitch:
    """Commands are templates in which ``{channel}`` stands for the channel."""

    class Options(Settings):
        close_command: str = Field(default="ROUT:CLOS (@{channel})", pattern=r"\{channel\}")
        # RF multiplexers open a channel by closing another, and refuse ROUT:OPEN.
        open_command: str = ""
        closed_query: str = "ROUT:CLOS? (@{channel})"
        dwell_s: float = Field(default=0.02, ge=0)
        baud_rate: int = Field(default=9600, gt=0)

    def __init__(self, connection: Connection, options: Options) -> None:
        self._link = Link(
            connection,
            default_port=5025,
            baud_rate=options.baud_rate,
            on_open=lambda: self._link.write("*CLS"),
        )
        self._options = options

    def identify(self) -> str:
        return self._link.confirmed(self._link.query, "*IDN?").strip()

    def check(self) -> str:
        """Ask about every channel of the bench, and switch nothing."""
        channels = self._link.connection.channels
        if not (states := self._read_states(channels)):
            return "its relays cannot be read back"
        closed = [name for name, state in zip(channels, states, strict=False) if state == "1"]
        return f"closed: {', '.join(closed) or 'none'}"

    def select(self, channel: str, others: Sequence[str]) -> None:
        link, options = self._link, self._options
        if options.open_command and others:
            link.write(self._fill(options.open_command, others))
        link.write(self._fill(options.close_command, [channel]))
        # A relay left closed beside the wanted one would add two ports' signals.
        states = self._read_states([channel, *others])
        if options.closed_query and states != ["1"] + ["0"] * len(others):
            raise link.fault(
                f"channels {', '.join([channel, *others])} read {','.join(states)[:60]!r} after "
                f"closing {channel}; if its relays stay closed, set options.open_command"
            )
        link.connection.clock.sleep(options.dwell_s)

    def close(self) -> None:
        self._link.release()

    def _read_states(self, channels: Sequence[str]) -> list[str]:
        """Wait for the relays, empty the error queue and read back, in one round trip."""
        link, message = self._link, "*OPC?;:SYST:ERR?"
        if asked := bool(self._options.closed_query and channels):
            message += ";:" + self._fill(self._options.closed_query, channels).lstrip(":")
        done, *replies = split_replies(line := link.query(message))
        if done.lstrip("+") != "1" or not replies:
            raise link.fault(f"answered {line[:60]!r} to {message!r}")
        require_no_error(link, replies[0])
        if len(replies) != 1 + asked:
            raise link.fault(f"gave no state for {message!r}: {link.query('SYST:ERR?')[:80]}")
        return [state.strip(" +") for state in replies[1].split(",")] if asked else []

    def _fill(self, template: str, channels: Sequence[str]) -> str:
        for channel in channels:
            if not _CHANNEL.fullmatch(channel):
                raise InputError(f"{channel!r} is not a channel; use letters, digits and _!.:-")
        return template.replace("{channel}", ",".join(channels))
