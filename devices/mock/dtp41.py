"""An X-Rite DTP41, byte for byte, as far as spot and strip readings of XYZ go."""

import re

from devices.mock.emulator import Emulator, Sensor

_FACTORY_SWITCHES = {0x07: 1, 0x08: 1, 0x09: 0, 0x0A: 2, 0x13: 1, 0x15: 1}
_SEPARATORS = (" ", ",", "\t", "\r", "\r\n", "\n")
_LINE_ENDS = ("\r", "\r\n", "\n")


class Dtp41Emulator(Emulator):
    """A status put in `faults` spoils the next measurement.

    The options cover what is not known: whether a line end follows a status, which status ends a
    measurement, and when a status has its top bit set.
    """

    def __init__(
        self, sensor: Sensor, *, ends_status_line: bool = False, finished: int = 0x00, top_bit: int = 0
    ) -> None:
        super().__init__(sensor)
        self.faults: list[int] = []
        self.switches = dict(_FACTORY_SWITCHES)
        self.strip: tuple[int, ...] = ()  # patches, and their length and gap in hundredths of a mm
        self._ends_status_line, self._finished, self._top_bit = ends_status_line, finished, top_bit
        self._is_button_on = True
        self._densities: list[float] = []
        self._input = b""

    def receive(self, data: bytes) -> bytes:
        echo = data if self.switches[0x09] else b""
        *commands, self._input = (self._input + data).split(b"\r")
        return echo + b"".join(self._reply(*self._obey(line.decode("latin-1").upper())) for line in commands)

    def press(self) -> bytes:
        return self._reply([], self._measure()) if self._is_button_on else b""

    def _reply(self, lines: list[str], status: int) -> bytes:
        end = _LINE_ENDS[self.switches[0x08]]
        text = "".join(line + end for line in lines) + f"<{status | self._top_bit:02X}>"
        return (text + end * self._ends_status_line).encode()

    def _obey(self, command: str) -> tuple[list[str], int]:
        arguments, name = command[:-2], command[-2:]
        shapes = {"": "", "CE": "", "SV": "", "RM": "", "PB": "0[01]", "CF": "[0-9A-F]{4}", "TS": "0405"}
        shape = (shapes | {"DS": r"(\d{3})(\d{4})(\d{4})08"}).get(name)
        if shape is None:
            return [], 0x11
        if not (parts := re.fullmatch(shape, arguments)):
            return [], 0x12
        match name:
            case "SV":
                return ["X-Rite DTP41 V8212"], 0
            case "RM":
                return [], self._measure()
            case "TS":
                return [self._xyz_line(density) for density in self._densities], 0
            case "PB":
                self._is_button_on = arguments == "01"
            case "CF":
                self.switches[int(arguments[2:], 16)] = int(arguments[:2], 16)
            case "DS":
                self.strip = tuple(map(int, parts.groups()))
        return [], 0

    def _measure(self) -> int:
        if self.faults:
            return self.faults.pop(0)
        if not self.switches[0x13]:
            self._densities = [self.sensor()] * self.switches[0x15]
        elif self.strip:
            self._densities = [self.sensor() for _ in range(self.strip[0])]
        else:
            return 0x22
        return self._finished

    def _xyz_line(self, density: float) -> str:
        values = (white * 10**-density for white in (96.42, 100.0, 82.52))
        return _SEPARATORS[self.switches[0x07]].join(f"{value:7.{self.switches[0x0A]}f}" for value in values)
