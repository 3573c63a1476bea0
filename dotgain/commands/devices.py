"""dotgain devices"""

from dotgain.options import JsonOption
from dotgain.terminal import print_json, print_table, say


def command(as_json: JsonOption = False) -> None:
    """List the serial ports and their USB identities. Nothing is opened or sent."""
    from devices.densitometers.drivers import DRIVERS
    from devices.densitometers.ports import list_ports

    ports = list_ports()
    if as_json:
        print_json({"ports": [vars(port) for port in ports], "devices": list(DRIVERS)})
        return
    if ports:
        headings = ["Port", "USB id", "Maker", "Product", "Serial number", "--device"]
        print_table(headings, [[value or "-" for value in vars(port).values()] for port in ports])
    else:
        say("No serial port was found; check the cable, and that its USB adapter has a driver.")
    say(f"Drivers: {', '.join(DRIVERS)}. For any other instrument, use --device manual.")
