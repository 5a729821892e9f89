"""The limit on how much memory one file may decode to."""

import math
from collections.abc import Iterable
from typing import Any

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.base.limits import MAX_DECODED_BYTES, check_limit

# Text is held as Python strings and numbers on its way to an array.
TEXT_EXPANSION = 16


class TooLargeError(InputError):
    """A file that would decode to more than the limit."""


class Budget:
    """Counts the bytes that a file declares, before they are allocated."""

    def __init__(self) -> None:
        self._spent = 0

    def spend(self, size: int) -> None:
        self._spent += size
        remedy = "Save the part that you need in a file of its own, such as .npy."
        try:
            check_limit(min(self._spent, 10**30), MAX_DECODED_BYTES, "decoded bytes", remedy)
        except InputError as error:
            raise TooLargeError(str(error)) from None

    def spend_array(self, shape: Iterable[int], itemsize: int = 8) -> None:
        """Count an array, whose entries end up as doubles at least."""
        self.spend(math.prod(abs(int(length)) for length in shape) * max(itemsize, 8))

    def densify(self, sparse: Any) -> Array:
        """The dense form of a SciPy sparse matrix."""
        self.spend_array(sparse.shape, sparse.dtype.itemsize)
        if hasattr(sparse, "check_format"):  # toarray trusts the indices
            sparse.check_format(full_check=True)
            if (sparse.indptr[1:] < sparse.indptr[:-1]).any():  # unchecked if the last is 0
                raise ValueError("the columns of a sparse matrix overlap")
        dense: Array = sparse.toarray()
        return dense
