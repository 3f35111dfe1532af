"""Hamlib's own daemon, and a Yaesu GS-232B on a pseudo-terminal for its real back end to drive."""

import math
import os
import re
import select
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

import pytest


@contextmanager
def hamlib(*arguments):
    """The address of a rotctld with these arguments."""
    if shutil.which("rotctld") is None:
        pytest.skip("Hamlib's rotctld is not installed (Debian: libhamlib-utils)")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with subprocess.Popen(["rotctld", *arguments, "-T", "127.0.0.1", "-t", str(port)]) as daemon:
        try:
            for _ in range(200):
                with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.05)
            yield f"127.0.0.1:{port}"
        finally:
            daemon.kill()


class Gs232:
    """It turns at 6° a second of `clock`, and knows whole degrees from 0 to 450."""

    def __init__(self, clock, azimuth):
        self._clock, self._move = clock, (0.0, azimuth, azimuth)

    @property
    def azimuth(self):
        start_s, origin, target = self._move
        travelled = min(6 * (self._clock.now() - start_s), abs(target - origin))
        return origin + math.copysign(travelled, target - origin)

    def answer(self, line):
        if line == b"C2":
            return b"AZ=%03d  EL=000\r\n" % round(self.azimuth)
        if move := re.fullmatch(rb"W(\d{3}) \d{3}", line):
            self._move = (self._clock.now(), self.azimuth, int(move[1]))
        elif line == b"S":
            self._move = (self._clock.now(), self.azimuth, self.azimuth)
        return b""


@contextmanager
def behind_hamlib(rotator):
    """The address of a rotctld whose GS-232B back end is wired to `rotator`."""
    tty = pytest.importorskip("tty", reason="needs pseudo-terminals")
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    done = threading.Event()

    def serve():
        rest = b""
        while not done.is_set():
            if select.select([ours], [], [], 0.02)[0]:
                *lines, rest = re.split(rb"[\r\n]", rest + os.read(ours, 256))
                os.write(ours, b"".join(map(rotator.answer, lines)))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        with hamlib("-m", "603", "-r", os.ttyname(theirs)) as address:
            yield address
    finally:
        done.set()
        thread.join()
        os.close(ours)
        os.close(theirs)
