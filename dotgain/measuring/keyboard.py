"""Single key presses, without waiting for Enter."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_NAMES = {
    "\r": "enter",
    "\n": "enter",
    "\r\n": "enter",
    "\x7f": "backspace",
    "\x08": "backspace",
    "\x04": "q",
    "\x1b[D": "left",
    "\x1bOD": "left",
    "\xe0K": "left",
    "\x1b[C": "right",
    "\x1bOC": "right",
    "\xe0M": "right",
}
_KEY = re.compile(r"\x1b\[[0-?]*[@-~]|\x1bO.|\xe0.|\r\n|.", re.DOTALL)


def key_names(typed: str) -> list[str]:
    r"""
    >>> key_names("1B\x1b[D\r")
    ['1', 'b', 'left', 'enter']
    """
    return [_NAMES.get(key, key.lower()) for key in _KEY.findall(typed)]


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def keyboard() -> Iterator[Callable[[float], list[str]]]:
        def pressed(timeout_s: float) -> list[str]:
            deadline = time.monotonic() + timeout_s
            while not msvcrt.kbhit() and time.monotonic() < deadline:
                time.sleep(0.01)
            typed = ""
            while msvcrt.kbhit() or typed.endswith("\xe0"):
                typed += msvcrt.getwch()
            return key_names(typed)

        yield pressed

else:
    import select
    import termios
    import tty

    @contextmanager
    def keyboard() -> Iterator[Callable[[float], list[str]]]:
        """A function that gives the keys pressed, waiting up to so many seconds for the first."""
        terminal = sys.stdin.fileno()

        def pressed(timeout_s: float) -> list[str]:
            if not select.select([terminal], [], [], timeout_s)[0]:
                return []
            return key_names(os.read(terminal, 4096).decode(errors="ignore")) or ["q"]  # a closed terminal

        settings = termios.tcgetattr(terminal)
        try:
            tty.setcbreak(terminal, termios.TCSANOW)
            yield pressed
        finally:
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSADRAIN, settings)
