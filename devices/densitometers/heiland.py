"""Heiland TRD-2, by listening only. It may send once for each press, or all the time."""

import re
from collections import deque

from devices.densitometers.densitometer import Densities, Densitometer
from devices.densitometers.faults import BadReading, InstrumentError

_READING = re.compile(rb"([RT0])([-+])([\d.]{4})([DZ%])$")
_DENSITY = re.compile(rb"\d\.\d\d|\.\d{3}")
_STEADY_LINES = 3
_STREAM_GAP_S = 0.7
_SAME_PATCH_D = 0.015


class Heiland(Densitometer):
    """With `Settings.confirmed` every value is passed on. Otherwise a stream gives one value a patch."""

    title = "Heiland"
    bauds = (9600,)
    may_stream = True

    def connect(self) -> None:
        self._is_streaming: bool | None = None
        self._ahead: deque[float | InstrumentError | None] = deque()
        self._recent: deque[float | None] = deque(maxlen=_STEADY_LINES)
        self._reported: float | None = None
        super().connect()

    def listen(self, timeout_s: float) -> Densities:
        deadline_s = self.link.clock_s + timeout_s
        while self._ahead or self._receive(deadline_s - self.link.clock_s):
            if (
                self._is_streaming is None
                and not self.settings.confirmed
                and isinstance(self._ahead[0], float)
            ):
                self._is_streaming = self._repeats_at_once()
            value = self._ahead.popleft()
            if isinstance(value, InstrumentError):
                raise value
            if (self._is_new_and_steady(value) if self._is_streaming else True) and value is not None:
                return (value,)
        return ()

    def _receive(self, timeout_s: float) -> bool:
        """Queue the next line's density, its fault, or None for standby."""
        try:
            line = self.link.unasked_line(timeout_s)
            if line is None:
                return False
            self._ahead.append(self._density(line))
        except InstrumentError as fault:
            self._ahead.append(fault)
        return True

    def _repeats_at_once(self) -> bool:
        """Nobody presses a button three times this quickly for the same value."""
        while len(self._ahead) < _STEADY_LINES:
            if not self._receive(_STREAM_GAP_S) or not _alike(self._ahead[0], self._ahead[-1]):
                return False
        return True

    def _is_new_and_steady(self, value: float | None) -> bool:
        self._recent.append(value)
        if not _alike(value, self._reported):
            self._reported = None
        is_steady = sum(_alike(value, earlier) for earlier in self._recent) == _STEADY_LINES
        if self._reported is not None or not is_steady:
            return False
        self._reported = value
        return True

    def _density(self, line: bytes) -> float | None:
        reading = _READING.search(line)
        if not reading:
            raise self.link.unreadable(line)
        self._warn_of_debris(line[: reading.start()])
        mode, sign, digits, unit = reading.groups()
        if mode == b"0" or digits == b"....":
            return None
        if mode == b"T":
            raise self._transmission()
        if unit != b"D":
            raise BadReading(self._about("shows zones or dot area; switch it to density"))
        if not _DENSITY.fullmatch(digits):
            raise self.link.unreadable(line)
        return self._checked(float(sign + digits))


def _alike(first: object, second: object) -> bool:
    return isinstance(first, float) and isinstance(second, float) and abs(first - second) < _SAME_PATCH_D
