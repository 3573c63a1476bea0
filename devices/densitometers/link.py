"""Frames from a stream of bytes, with a bound on every wait."""

import re
from collections.abc import Callable, Sequence

from devices.densitometers.faults import BadReading, InstrumentError, shown
from devices.densitometers.transport import Transport

LINE = re.compile(rb"[\r\n]*([^\r\n]+)[\r\n]")
_LONGEST_FRAME_BYTES = 65_536
_LEAST_WAIT_S = 0.001  # so that even a flood of bytes uses up a timeout
_STALE_AFTER_S = 1.5  # a line has no such pause in it, even at 300 baud
_LONGEST_LINE_BYTES = 256
_SEVEN_BITS = bytes(byte & 0x7F for byte in range(256))


class Link:
    """`clock_s` counts the time spent waiting for bytes."""

    def __init__(self, transport: Transport, *, seven_bits: bool = False) -> None:
        self.transport = transport
        self.baud = 0
        self.clock_s = 0.0
        self._translation = _SEVEN_BITS if seven_bits else None
        self._pending = b""
        self._last_byte_s = 0.0

    def open(self, baud: int) -> None:
        self.transport.open(baud)
        self.baud, self._pending = baud, b""

    def send(self, data: bytes) -> None:
        self.transport.write(data)

    @property
    def unfinished(self) -> bytes:
        return self._pending.strip(b"\r\n")

    def discard_input(self) -> bytes:
        self._receive(0)
        dropped, self._pending = self.unfinished, b""
        return dropped

    def _receive(self, timeout_s: float) -> bool:
        data, waited_s = self.transport.read(timeout_s)
        self.clock_s = round(self.clock_s + (max(waited_s, _LEAST_WAIT_S) if data else timeout_s), 3)
        if data:
            self._pending = (self._pending + data.translate(self._translation))[-_LONGEST_FRAME_BYTES:]
            self._last_byte_s = self.clock_s
        return bool(data)

    def frame(self, pattern: re.Pattern[bytes], timeout_s: float, *, wire_bytes: int = 0) -> bytes | None:
        """Group 1 of the next match, or None. `wire_bytes` adds their time on the wire to the timeout."""
        deadline_s = self.clock_s + timeout_s + 10 * wire_bytes / self.baud
        while not (match := pattern.match(self._pending)):
            if self.clock_s >= deadline_s or not self._receive(deadline_s - self.clock_s):
                return None
        self._pending = self._pending[match.end() :]
        return match[1]

    def unasked_line(self, timeout_s: float) -> bytes | None:
        """The next line, or None. A line that never ends is dropped, so that it cannot spoil the next."""
        deadline_s = self.clock_s + timeout_s
        while (line := self.frame(LINE, min(deadline_s - self.clock_s, _STALE_AFTER_S / 3))) is None:
            is_stale = self.clock_s - self._last_byte_s >= _STALE_AFTER_S
            if self.unfinished and (is_stale or len(self.unfinished) > _LONGEST_LINE_BYTES):
                fragment, self._pending = self.unfinished, b""
                raise self.unreadable(fragment, is_whole=False)
            if self.clock_s >= deadline_s - _LEAST_WAIT_S:
                return None
        return line

    def unreadable(self, data: bytes, *, is_whole: bool = True) -> BadReading:
        if not data.isascii() or not data.decode().replace("\t", " ").replace("\r", " ").isprintable():
            cause = f"which is noise: {self.baud} may be the wrong baud rate (--baud), or the cable is bad"
        elif is_whole:
            cause = "which is not a whole reading; check the cable, the baud rate and the output format"
        else:
            cause = "which is only half a line; check the cable"
        return BadReading(f"{self.transport.name}: received {shown(data)}, {cause}.")

    def find_baud(self, bauds: Sequence[int], answers: Callable[[], bool], *, instrument: str) -> None:
        """Leave the link at the first rate at which the instrument `answers`."""
        noise = b""
        for baud in (*bauds, bauds[0]):  # a first probe may be lost to stray bytes in the instrument
            self.transport.set_baud(baud)
            self.baud = baud
            noise += self.discard_input()
            if answers():
                return
        noise += self.discard_input()
        rates = ", ".join(map(str, bauds))
        if noise:
            raise InstrumentError(
                f"{self.transport.name}: received {shown(noise)}, but no {instrument} at {rates} baud;"
                " the baud rate is wrong (--baud), the cable is noisy, or this is another instrument."
            )
        raise InstrumentError(
            f"{self.transport.name}: no answer from a {instrument} at {rates} baud;"
            " check the power, the cable and the port."
        )
