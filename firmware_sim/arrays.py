"""Names for the kinds of array that pass between stages."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
FloatArray: TypeAlias = NDArray[Any]
Gray: TypeAlias = NDArray[Any]  # 2-D uint8 or uint16 pixel codes; 0 is black
Ink: TypeAlias = NDArray[Any]  # 2-D boolean; true is toner
