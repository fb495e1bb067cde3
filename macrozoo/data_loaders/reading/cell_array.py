"""An array of cells that makes Python objects only of the cells that are looked at.

A large text file has millions of cells, and nearly all are numbers that Arrow can convert without Python's help.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as compute

# A cell is text, or a number or date that the file stores as such. An empty cell is "".
Cell: TypeAlias = Hashable

EMPTY = 0  # The address of every empty cell.


@dataclass(frozen=True)
class CellArray:
    """Cells, indexed as a NumPy array of objects is.

    Attributes:
        addresses: Where each cell is kept. An address of zero or more is a place in ``objects``, and -1, -2 and so on
            are the first, second and later places in ``text``.
        objects: The cells that are Python objects. The first is the empty cell.
        text: The cells of a text file.
    """

    addresses: np.ndarray
    objects: np.ndarray
    text: pa.Array

    @classmethod
    def of_text(cls, text: pa.Array) -> Self:
        """Hold the cells of a text file, in one row."""
        addresses = np.arange(-1, -len(text) - 1, -1, dtype=np.int32)
        addresses[compute.binary_length(text).to_numpy() == 0] = EMPTY
        return cls(addresses, np.array([""], object), text)

    @classmethod
    def of_objects(cls, cells: Sequence[Cell]) -> Self:
        """Hold any cells, in one row."""
        blank = cls(np.full(len(cells), EMPTY, np.int32), np.array([""], object), pa.array([], pa.large_string()))
        return blank.replaced(slice(None), np.fromiter(cells, object, len(cells)))

    def __getitem__(self, index: Any) -> Any:
        """Return a cell, or an array of objects."""
        addresses = np.asarray(self.addresses[index])
        cells = self.objects[np.maximum(addresses.ravel(), EMPTY)]
        is_text = addresses.ravel() < 0
        if is_text.any():
            cells[is_text] = self.text.take(-1 - addresses.ravel()[is_text]).to_numpy(zero_copy_only=False)
        return cells.reshape(addresses.shape)[()]

    def select(self, index: Any) -> Self:
        """Index the array without making objects of its cells."""
        return replace(self, addresses=self.addresses[index])

    def replaced(self, index: Any, cells: np.ndarray) -> Self:
        """Return a copy in which a row or a column holds these cells."""
        addresses = self.addresses.copy()
        addresses[index] = np.where(cells == "", EMPTY, len(self.objects) + np.arange(len(cells)))
        return replace(self, addresses=addresses, objects=np.concatenate([self.objects, cells]))

    @property
    def is_empty(self) -> np.ndarray:
        """Whether each cell is empty."""
        return self.addresses == EMPTY

    def as_arrow(self) -> pa.Array:
        """Return a row of cells that all come from the text file."""
        return self.text.take(-1 - self.addresses)

    def factorize(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each cell's place among the distinct cells of a row or a column, and those in order of appearance."""
        if (self.addresses > EMPTY).any():
            return pd.factorize(self[:], use_na_sentinel=False)
        text = self.text.take(pa.array(-1 - self.addresses, mask=self.is_empty))
        encoded = text.dictionary_encode(null_encoding="encode")
        return encoded.indices.to_numpy(), encoded.dictionary.fill_null("").to_numpy(zero_copy_only=False)

    def distinct(self) -> np.ndarray:
        """Return the distinct cells of a row or a column."""
        return self.factorize()[1]

    def map(self, function: Callable[[Cell], object], dtype: type = object) -> np.ndarray:
        """Apply a function to each cell of a row or a column, calling it once for each distinct cell."""
        positions, distinct_cells = self.factorize()
        return np.fromiter(map(function, distinct_cells), dtype, len(distinct_cells))[positions]
