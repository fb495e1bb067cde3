"""Read millions of cells at once. The answers are those of `numbers.read_cell`, which a test confirms.

Most cells are plain numbers, such as 3.14, and their kind depends only on their shape, which here is 9.99.
So the kind is found once for each shape, and Arrow converts the digits. Other cells are read one at a time.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as compute

from macrozoo.data_loaders.reading import numbers
from macrozoo.data_loaders.reading.numbers import Kind, Reading

CELLS_AT_A_TIME = 250_000
DIGITS_TO_NINES = bytes.maketrans(b"012345678", b"999999999")
PLAIN_SHAPE = re.compile(r"-?9{1,30}([.,]9{1,30})?([eE][-+]?99?)?")
PROOF_OF_MARK = {".": Kind.POINT, ",": Kind.COMMA}
# With this decimal mark, a doubtful cell of that kind has a thousands mark.
THOUSANDS_BESIDE = {".": Kind.DOUBTFUL_COMMA, ",": Kind.DOUBTFUL_POINT}


class Readings(NamedTuple):
    """The fields of `numbers.Reading`, each as an array with an entry for each cell."""

    kind: np.ndarray
    value: np.ndarray
    has_percent_sign: np.ndarray
    has_flag: np.ndarray

    def floats(self, decimal: str) -> np.ndarray:
        """Return the values, once the decimal mark is known: with a decimal comma, 1.234 is 1234."""
        values = self.value.copy()
        has_thousands = self.kind == THOUSANDS_BESIDE[decimal]
        values[has_thousands] = np.round(1000 * values[has_thousands])
        return values


def read_cells(cells: np.ndarray, given: Mapping[str, Reading]) -> Readings:
    """Read an array of cells. ``given`` holds the readings of any symbols that have a special meaning in this table."""
    flat = cells.ravel()
    readings = Readings(*(np.zeros(len(flat), dtype) for dtype in (np.uint8, float, bool, bool)))
    for start in range(0, len(flat), CELLS_AT_A_TIME):
        part = slice(start, start + CELLS_AT_A_TIME)
        _read_into(Readings(*(field[part] for field in readings)), flat[part], given)
    return Readings(*(field.reshape(cells.shape) for field in readings))


def _read_into(readings: Readings, cells: np.ndarray, given: Mapping[str, Reading]) -> None:
    is_written, is_stored = _written_and_stored(cells)
    readings.kind[is_stored] = Kind.UNMARKED
    readings.value[is_stored] = cells[is_stored]

    is_plain = np.zeros(len(cells), bool)
    if is_written.any():
        text = pa.array(cells[is_written], pa.large_string())
        kinds = _kinds_of_plain_numbers(text)
        kinds[np.asarray(compute.is_in(text, pa.array(list(given), text.type)))] = Kind.TEXT
        is_plain[is_written] = kinds != Kind.TEXT
        digits = text.filter(kinds != Kind.TEXT)
        readings.kind[is_written] = kinds
        readings.value[is_plain] = _translate(digits, bytes.maketrans(b",", b".")).cast(pa.float64()).to_numpy()

    is_other = ~is_plain & ~is_stored
    positions, distinct_cells = pd.factorize(cells[is_other], use_na_sentinel=False)
    one_by_one = [given.get(cell) or numbers.read_cell(cell) for cell in distinct_cells]
    for field, answers in zip(readings, zip(*one_by_one, strict=True), strict=False):
        field[is_other] = np.array(answers)[positions]


def _written_and_stored(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mark the cells that are text, and those that the file stores as numbers."""
    if pd.api.types.infer_dtype(cells, skipna=False) == "string":
        return np.ones(len(cells), bool), np.zeros(len(cells), bool)
    is_written = np.array([type(cell) is str for cell in cells])
    is_stored = np.array([type(cell) in (float, int) for cell in cells])
    return is_written, is_stored


def _kinds_of_plain_numbers(text: pa.Array) -> np.ndarray:
    """Return the kind of each plain number, and ``TEXT`` for every other cell."""
    shapes = _translate(text, DIGITS_TO_NINES).dictionary_encode()
    # A first digit of zero matters as well: 0.123 cannot have a thousands mark, and 012 may be a code.
    kinds = np.full((len(shapes.dictionary), 2), Kind.TEXT, np.uint8)
    for place, shape in enumerate(shapes.dictionary.to_pylist()):
        if PLAIN_SHAPE.fullmatch(shape):
            kinds[place, 0] = numbers.read_cell(shape).kind
            kinds[place, 1] = numbers.read_cell(shape.replace("9", "0", 1)).kind
    opens_with_zero = np.asarray(compute.starts_with(text, "0")) | np.asarray(compute.starts_with(text, "-0"))
    return kinds[shapes.indices.to_numpy(), opens_with_zero.astype(int)]


def _translate(text: pa.Array, table: bytes) -> pa.Array:
    """Apply `bytes.translate` to each cell, by applying it once to the buffer in which Arrow holds them all."""
    validity, offsets, characters = text.buffers()
    translated = pa.py_buffer(characters.to_pybytes().translate(table))
    return pa.Array.from_buffers(text.type, len(text), [validity, offsets, translated], offset=text.offset)
