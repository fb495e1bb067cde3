"""Read millions of cells at once. The answers are those of `numbers.read_cell`, which a test confirms.

Most cells are plain numbers, such as 3.14, and their kind depends only on their shape, which here is 9.99.
So the kind is found once for each shape, and Arrow converts the digits. Other cells are read one at a time.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as compute

from macrozoo.data_loaders.reading.cell_array import EMPTY, CellArray
from macrozoo.data_loaders.reading.spellings import numbers
from macrozoo.data_loaders.reading.spellings.numbers import Kind, Reading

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


def read_cells(cells: CellArray, given: Mapping[str, Reading]) -> Readings:
    """Read an array of cells. ``given`` holds the readings of any symbols that have a special meaning in this table."""
    flat = replace(cells, addresses=cells.addresses.ravel())
    kind = np.full(len(flat.addresses), Kind.TEXT, np.uint8)  # This kind marks the cells that are still to be read.
    value = np.full(len(kind), np.nan)

    in_text = flat.addresses < EMPTY
    kind[in_text], value[in_text] = _read_plain_numbers(flat.select(in_text).as_arrow(), list(given))
    is_stored_number = flat.addresses > EMPTY
    is_stored_number[is_stored_number] = [type(cell) in (float, int) for cell in flat[is_stored_number]]
    kind[is_stored_number] = Kind.UNMARKED
    value[is_stored_number] = flat[is_stored_number]

    readings = Readings(kind, value, has_percent_sign=np.zeros(len(kind), bool), has_flag=np.zeros(len(kind), bool))
    is_other = kind == Kind.TEXT
    positions, distinct_cells = flat.select(is_other).factorize()
    one_by_one = [given.get(cell) or numbers.read_cell(cell) for cell in distinct_cells]
    for field, answers in zip(readings, zip(*one_by_one, strict=True), strict=False):
        field[is_other] = np.array(answers, field.dtype)[positions]
    return Readings(*(field.reshape(cells.addresses.shape) for field in readings))


def _read_plain_numbers(text: pa.Array, special: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return the kind and the value of each plain number that is not ``special``. Other cells get the kind TEXT."""
    kinds = _kinds_of_plain_numbers(text)
    if special:
        kinds[np.asarray(compute.is_in(text, pa.array(special, text.type)))] = Kind.TEXT
    is_plain = kinds != Kind.TEXT
    digits = text if is_plain.all() else text.filter(is_plain)
    if np.isin(kinds, (Kind.COMMA, Kind.DOUBTFUL_COMMA)).any():
        digits = _translate(digits, bytes.maketrans(b",", b"."))
    values = np.full(len(text), np.nan)
    values[is_plain] = digits.cast(pa.float64()).to_numpy()
    return kinds, values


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
