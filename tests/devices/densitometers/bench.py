"""Emulators on the far end of a pseudo-terminal, and wires that spoil what they carry."""

import os
import select
import termios
import threading
import tty

from devices.mock.dtp41 import Dtp41Emulator
from devices.mock.emulator import Emulator
from devices.mock.listen_only import HeilandEmulator, XRiteEmulator
from devices.mock.printalyzer import PrintalyzerEmulator
from devices.mock.spectrolino import SpectrolinoEmulator

EMULATORS = {
    "printalyzer": PrintalyzerEmulator,
    "spectrolino": SpectrolinoEmulator,
    "dtp41": Dtp41Emulator,
    "xrite": XRiteEmulator,
    "heiland": HeilandEmulator,
}
LISTENING = ("printalyzer", "xrite", "heiland")


def lost(data):
    return b""


def halved(data):
    return data[: min(len(data) // 2, 3)]


def noisy(data):
    return data[:2] + b"\xfe\x00" + data[3:]


class Spoilt(Emulator):
    """Each function in `spoilers` alters one transmission; None lets one pass."""

    def __init__(self, emulator):
        self.inner, self.baud, self.spoilers, self.heard = emulator, emulator.baud, [], b""

    def receive(self, data):
        self.heard += data
        return self._spoil(self.inner.receive(data))

    def press(self):
        return self._spoil(self.inner.press())

    def _spoil(self, data):
        spoiler = self.spoilers.pop(0) if data and self.spoilers else None
        return spoiler(data) if spoiler else data


class Pty:
    """`port` is a real terminal device. Unless it is set to the emulator's rate, only noise passes."""

    def __init__(self, emulator):
        self.emulator = emulator
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave)
        self._lock = threading.Lock()
        self._is_plugged = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _is_at_the_right_rate(self):
        return termios.tcgetattr(self._slave)[4] == getattr(termios, f"B{self.emulator.baud}")

    def _serve(self):
        while self._is_plugged:
            if select.select([self._master], [], [], 0.02)[0]:
                data = os.read(self._master, 4096)
                with self._lock:
                    if self._is_at_the_right_rate():
                        os.write(self._master, self.emulator.receive(data))

    def press(self):
        with self._lock:
            data = self.emulator.press()
            os.write(self._master, data if self._is_at_the_right_rate() else b"\x80\xf8" * len(data))

    def unplug(self):
        if self._is_plugged:
            self._is_plugged = False
            self._thread.join()
            os.close(self._master)
            os.close(self._slave)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.unplug()
