"""Names for array types. Shapes are given where an array is declared."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[Any]  # float64, or float32 in observations and large tables
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_Scalar = TypeVar("_Scalar", bound=np.generic)


def frozen(values: Any, dtype: type[_Scalar] | np.dtype[_Scalar]) -> NDArray[_Scalar]:
    """`values` as a contiguous array that cannot be written to."""
    array = np.ascontiguousarray(values, dtype=dtype)
    array.flags.writeable = False
    return array


def read_only(array: Array) -> Array:
    """A view. A kernel that met both it and the writeable kind would be compiled twice."""
    view = array.view()
    view.flags.writeable = False
    return view


def for_kernel(values: Any, dtype: type[np.generic]) -> Array:
    """`values` in the one layout that kernels are compiled for: contiguous and writeable."""
    array = np.asarray(values, dtype=dtype, order="C")
    return array if array.flags.writeable else array.copy()


def offsets(sizes: Any) -> Ints:
    """Where each of several pieces starts when they are laid end to end, then the total."""
    return frozen(np.concatenate([[0], np.cumsum(sizes)]), np.int64)
