"""X-Rite DTP41, as a spot reader or a strip reader: text commands, each answered by a status."""

import re
from statistics import fmean

from devices.densitometers.densitometer import ATTEMPTS, Densities, Densitometer, Strip
from devices.densitometers.faults import BadReading, InstrumentError, NeedsCalibration, shown

_REPLY = re.compile(rb"([^>]*)>")
_STATUS = re.compile(rb"[0-9A-Fa-f]{2}")
_XYZ = re.compile(rb" *(-?\d*\.\d\d+) *[\t, ] *(-?\d*\.\d\d+) *[\t, ] *(-?\d*\.\d\d+)[\t, ]*")
_PROBE_S, _COMMAND_S, _SPOT_S, _STRIP_S = 0.5, 1.5, 20.0, 30.0
_FINISHED, _FIRST_FAULT, _UNCALIBRATED = (0x00, 0x01), 0x11, 0x28
_SETUP = (
    "0012CF",  # the RCI protocol
    "0004CF",  # no handshake
    "0010CF",  # no emulation
    "0009CF",  # no echo
    "0008CF",  # lines end in CR
    "0005CF",  # results only when asked for
    "0106CF",  # a decimal point
    "0207CF",  # tabs between values
    "020ACF",  # two decimals
    "000CCF",  # no minimum and maximum
    "000DCF",  # errors do not stick
    "000FCF",  # no labels
    "0019CF",  # reflection
    "0318CF",  # reflectance
    "0417CF",  # spectral, not a density status
    "0416CF",  # D50 and the 2 degree observer
    "0A14CF",  # ten samples a spot reading
    "0115CF",  # one reading a spot
    "0013CF",  # spot mode, until a strip is defined
)
_STATUSES = {
    0x11: "an unknown command",
    0x12: "a wrong number of arguments",
    0x13: "an argument out of range",
    0x14: "that it is busy",
    0x20: "a measurement fault",
    0x21: "a timeout; no strip was fed",
    0x22: "a misread strip; feed it again, straight",
    0x23: "a wrong colour",
    0x24: "a wrong step",
    0x25: "a wrong pass",
    0x26: "a wrong number of patches; feed the strip again, straight",
    0x27: "a bad reading",
    0x28: "that it needs calibration; calibrate it with its reference strip",
    0x29: "a failed calibration",
    0x30: "an instrument fault",
    0x31: "a lamp fault",
    0x32: "a filter fault",
    0x33: "a filter motor fault",
    0x34: "a drive motor fault",
    0x35: "a keypad fault",
    0x36: "a display fault",
    0x37: "a memory fault",
    0x38: "a converter fault",
    0x39: "a processor fault",
    0x3A: "a battery fault",
    0x3B: "a low battery",
    0x3C: "an input power fault",
    0x3D: "a temperature fault",
    0x3E: "a missing battery",
    0x3F: "a transmission lamp fault",
    0x40: "an invalid command",
}


class Dtp41(Densitometer):
    """Density comes from Y, because the command for the instrument's own density is not established."""

    title = "DTP41"
    bauds = (9600, 19200, 38400, 57600, 4800, 2400, 1200, 600, 300)
    can_trigger = True
    reads_strips = True
    _strip: Strip | None = None

    def connect(self) -> None:
        super().connect()
        self.link.find_baud(self._bauds, self._answers_probe, instrument=self.title)
        self._exchange("CE", _COMMAND_S)
        name = re.search(rb"X-Rite DTP4[12]", answer := self._ask("SV"))
        if not name:
            raise InstrumentError(f"{self.link.transport.name}: answers as {shown(answer)}, not as a DTP41.")
        self.model, self.quantity, self._strip = name[0].decode(), "density from Y (D50)", None
        for command in (*_SETUP, "01PB" if self.settings.button else "00PB"):
            self._ask(command)

    def define_strip(self, strip: Strip) -> None:
        if not (0 < strip.patches < 1000 and 0 < strip.patch_mm < 99.99 and 0 <= strip.gap_mm < 99.99):
            raise InstrumentError(self._about(f"cannot read patches of {strip.patch_mm:.0f} mm as a strip"))
        self._ask("0113CF")
        self._ask(f"{strip.patches:03d}{round(100 * strip.patch_mm):04d}{round(100 * strip.gap_mm):04d}08DS")
        self._strip = strip

    def trigger(self) -> Densities:
        self.link.discard_input()
        self.link.send(b"RM\r")
        if densities := self.listen(_STRIP_S if self._strip else _SPOT_S):
            return densities
        raise self._no_reply()

    def listen(self, timeout_s: float) -> Densities:
        deadline_s = self.link.clock_s + timeout_s
        while (frame := self.link.frame(_REPLY, deadline_s - self.link.clock_s)) is not None:
            status = self._status(frame)
            self._check(status)
            if status in _FINISHED:
                return self._fetch()
        return ()

    def _fetch(self) -> Densities:
        expected = self._strip.patches if self._strip else 1
        for _ in range(ATTEMPTS):
            data = self._ask("0405TS", 0.5 + 0.1 * expected + _COMMAND_S, wire_bytes=25 * expected)
            rows = [_XYZ.fullmatch(line) for line in data.splitlines() if line.strip()]
            y = [float(row[2]) for row in rows if row]
            if y and len(y) == len(rows):
                if not self._strip:
                    return (self._from_y(fmean(y)),)
                if len(y) == expected:
                    return tuple(map(self._from_y, y))
        if y and len(y) == len(rows):
            raise BadReading(self._about(f"read {len(y)} patches in a strip of {expected}; feed it again"))
        raise self.link.unreadable(data)

    def _answers_probe(self) -> bool:
        self.link.send(b"\r")
        frame = self.link.frame(_REPLY, _PROBE_S, wire_bytes=8) or b""
        return bool(_STATUS.fullmatch(frame[-2:]))

    def _exchange(self, command: str, timeout_s: float, wire_bytes: int = 40) -> bytes | None:
        self.link.discard_input()
        self.link.send(f"{command}\r".encode())
        return self.link.frame(_REPLY, timeout_s, wire_bytes=wire_bytes)

    def _ask(self, command: str, timeout_s: float = _COMMAND_S, *, wire_bytes: int = 40) -> bytes:
        """The data before the status. Only for commands that are harmless to repeat."""
        for attempts_left in reversed(range(ATTEMPTS)):
            frame = self._exchange(command, timeout_s, wire_bytes)
            if frame is None:
                continue
            try:
                self._check(self._status(frame))
            except BadReading:
                if not attempts_left:
                    raise
            else:
                return frame[:-2].removesuffix(b"<")
        raise self._no_reply()

    def _no_reply(self) -> InstrumentError:
        if fragment := self.link.discard_input():
            return self.link.unreadable(fragment, is_whole=False)
        if self._answers_probe():
            return BadReading(self._about("did not finish the reading in time"))
        return InstrumentError(self._about("gives no answer; check its power and cable"))

    def _check(self, status: int) -> None:
        if status >= _FIRST_FAULT:
            self._exchange("CE", _COMMAND_S)
            kind = NeedsCalibration if status == _UNCALIBRATED else BadReading
            raise kind(
                self._about(f"reports {_STATUSES.get(status, 'an unknown fault')} (status {status:02X})")
            )

    def _status(self, frame: bytes) -> int:
        if not _STATUS.fullmatch(frame[-2:]):
            raise self.link.unreadable(frame + b">")
        return int(frame[-2:], 16) & 0x7F
