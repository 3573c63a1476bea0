"""The table of instruments."""

from devices.densitometers.densitometer import Densitometer
from devices.densitometers.dtp41 import Dtp41
from devices.densitometers.heiland import Heiland
from devices.densitometers.printalyzer import Printalyzer
from devices.densitometers.spectrolino import Spectrolino
from devices.densitometers.xrite import XRite

DRIVERS: dict[str, type[Densitometer]] = {
    "printalyzer": Printalyzer,
    "spectrolino": Spectrolino,
    "dtp41": Dtp41,
    "xrite": XRite,
    "heiland": Heiland,
}
