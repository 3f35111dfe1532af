"""What SCPI instruments share."""

import re

from drivers.link import Link


def split_replies(line: str) -> list[str]:
    """The replies to several queries in one message. An error's text may hold a semicolon."""
    return [reply.strip() for reply in re.findall(r'(?:"[^"]*"|[^;])+', line)] or [""]


def is_error(reply: str) -> bool:
    """Whether the answer to ``SYST:ERR?`` is anything but an empty error queue."""
    return re.match(r"\s*([-+]?0+\s*(,|$)|No Error\s*$)", reply, re.IGNORECASE) is None


def require_no_error(link: Link, reply: str) -> None:
    """Raise unless `reply`, the answer to ``SYST:ERR?``, reports an empty error queue."""
    if is_error(reply):
        raise link.fault(f"reports {reply[:300]!r}")


def await_completion(link: Link, message: str, timeout_s: float | None = None) -> None:
    """Send `message`, which ends in ``*OPC?``, and wait for its 1."""
    reply = link.query(message, timeout_s)
    if reply.strip() not in ("1", "+1"):
        raise link.fault(f"answered {reply[:60]!r} to {message!r}, not 1")
