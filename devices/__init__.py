"""The physical world: densitometers, scanners, and simulated stand-ins for them.

The public names are those in ``__init__.pyi``; they load on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
