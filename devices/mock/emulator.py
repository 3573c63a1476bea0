"""What the instrument emulators share, and a cable to them that needs no port and no waiting."""

from collections.abc import Callable
from typing import TypeAlias

Sensor: TypeAlias = Callable[[], float]  # the density under the head; called once for each patch measured


class Emulator:
    """An instrument's end of the wire. Emulators share no encoder with the drivers that they test."""

    baud = 9600

    def __init__(self, sensor: Sensor) -> None:
        self.sensor = sensor
        self.dtr = True

    def receive(self, data: bytes) -> bytes:
        """What the instrument sends in answer to `data`."""
        return b""

    def press(self) -> bytes:
        """What the instrument sends when its button is pressed."""
        raise NotImplementedError


class EmulatedTransport:
    """At the wrong baud rate the instrument understands nothing, and what it sends arrives as noise."""

    name = "emulator"

    def __init__(self, emulator: Emulator) -> None:
        self.emulator = emulator
        self._baud = 0
        self._arrived = b""

    def open(self, baud: int) -> None:
        self._baud = baud

    def set_baud(self, baud: int) -> None:
        self._baud = baud

    def pulse_dtr(self) -> None:
        self.emulator.dtr = True

    def write(self, data: bytes) -> None:
        if self._baud == self.emulator.baud:
            self._arrived += self.emulator.receive(data)

    def press(self) -> None:
        sent = self.emulator.press()
        self._arrived += sent if self._baud == self.emulator.baud else b"\x80\xf8" * len(sent)

    def read(self, timeout_s: float) -> tuple[bytes, float]:
        data, self._arrived = self._arrived, b""
        return data, 0.0 if data else timeout_s

    def close(self) -> None:
        self._baud = 0
