"""dotgain monitor"""

import sys
from contextlib import closing, suppress
from typing import Annotated

import typer

from dotgain.terminal import note, say


def command(
    port: Annotated[str, typer.Option("--port", metavar="PORT", help="A serial port or pyserial URL.")],
    baud: Annotated[int, typer.Option(min=50, max=4_000_000, help="The rate to listen at, 8N1.")] = 9600,
    seconds: Annotated[
        float | None,
        typer.Option(min=0, help="Stop after this long; by default at Ctrl-C, or in a script after 30."),
    ] = None,
    send: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help=r"Send this once; write \r, \n and \xHH for control bytes."),
    ] = None,
    as_hex: Annotated[bool, typer.Option("--hex", help="Show bytes in hexadecimal.")] = False,
) -> None:
    """Show the raw bytes from a port, to sort out a cable or a baud rate.

    Nothing is sent without --send.
    """
    from devices.densitometers.faults import escaped
    from devices.densitometers.monitor import bursts, diagnosis, unescaped
    from devices.densitometers.transport import SerialTransport

    request = unescaped(send or "")
    if seconds is None:
        seconds = float("inf") if sys.stdin and sys.stdin.isatty() else 30
    heard = b""
    with closing(SerialTransport(port)) as transport, suppress(KeyboardInterrupt):
        transport.open(baud)
        note(f"Listening to {port} at {baud} baud; take a reading. Ctrl-C stops.")
        if request:
            transport.write(request)
        for at_s, data in bursts(transport, seconds):
            heard = (heard + data)[-4096:]
            say(f"{at_s:8.2f} s  {data.hex(' ') if as_hex else escaped(data)}")
    note(diagnosis(heard, baud))
