"""Load the variables of a Matlab file. This runs in a child process."""

import io
import math
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from macrozoo.data_loaders.reading.limits import check_limit, check_shape
from macrozoo.data_loaders.reading.text.decoding import decode
from macrozoo.data_loaders.reading.workspaces.variables import EMPTY, SINGLE_VALUE, Cells, Frame, Unread, Variable
from macrozoo.language import Phrase

# Matlab does not document how it stores objects. Here is how to turn each usual kind into plain arrays.
CONVERSIONS = {
    "table": "writetable({name}, 'data.csv')",
    "timetable": "writetimetable({name}, 'data.csv')",
    "datetime": "{name} = datenum({name})",
    "string": "{name} = cellstr({name})",
    "categorical": "{name} = cellstr({name})",
}
NUMBER_CLASSES = ("double", "single", "logical", "int", "uint")


class MatlabObject(str):
    """The name of the class of a value that cannot be read."""


def load(data: bytes, encoding: str | None) -> list[Variable]:
    """Load a file of version 4 to 7. ``encoding`` is for version 4, the only one whose text is not Unicode."""
    from scipy.io import matlab

    # SciPy gives all objects one name, so each variable is loaded by itself, or they would overwrite one another.
    file = io.BytesIO(data)
    parts = [file]
    options = {}
    is_version_4 = matlab.matfile_version(file)[0] == 0
    if not is_version_4:
        parts = [part for name, part in matlab.varmats_from_mat(file) if name]
        options["uint16_codec"] = "utf-16-le" if data[126:128] == b"IM" else "utf-16-be"

    variables: list[Variable] = []
    for part in parts:
        for name, value in matlab.loadmat(part, **options).items():
            if isinstance(value, str) and not name.startswith("__"):  # SciPy puts its error in place of the value.
                raise ValueError(value)
            if isinstance(value, matlab.MatlabOpaque) and name == "None":
                name = value[0][0].decode("latin-1")
            if is_version_4 and isinstance(value, np.ndarray) and value.dtype.kind == "U":
                text, _ = decode("\n".join(value).encode("latin-1"), encoding)  # SciPy has taken it for Latin-1.
                value = np.array(text.split("\n"))
            if not name.startswith("__"):
                variables.extend(_variables((name,), _from_scipy(value)))
    return variables


def _from_scipy(value: Any) -> Any:
    """Turn a struct into a dict, a cell or struct array into an array of objects, and an object into its class."""
    from scipy import sparse
    from scipy.io import matlab

    if isinstance(value, matlab.MatlabOpaque):
        class_name = value[0]["_Class"] if "_Class" in value.dtype.names else value[0]["s2"].decode("latin-1")
        return MatlabObject(class_name)
    if isinstance(value, matlab.MatlabFunction):
        return MatlabObject("function_handle")
    if isinstance(value, matlab.MatlabObject):
        return MatlabObject(value.classname)
    if sparse.issparse(value):
        return MatlabObject("sparse")
    if value is None:
        return np.empty(0)
    if value.dtype.kind not in "OV":
        return value
    contents = np.empty(value.shape, object)
    for place in np.ndindex(value.shape):
        if value.dtype.names:
            contents[place] = {field: _from_scipy(value[place][field]) for field in value.dtype.names}
        else:
            contents[place] = _from_scipy(value[place])
    return contents


def load_hdf5(data: bytes, encoding: str | None) -> list[Variable]:
    """Load a file of version 7.3, which is HDF5. Its text is Unicode, so ``encoding`` is not needed."""
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        values = {name: _from_hdf5(file[name]) for name in file if not name.startswith("#")}
    return [variable for name, value in values.items() for variable in _variables((name,), value)]


def _from_hdf5(node: Any) -> Any:
    """Return a value in the form that `_from_scipy` gives. HDF5 has Matlab's axes in reverse order."""
    import h5py

    kind = node.attrs.get("MATLAB_class", b"cell").decode()  # A field of a struct array is a cell without a class.
    if "MATLAB_sparse" in node.attrs:
        return MatlabObject("sparse")
    if node.attrs.get("MATLAB_empty"):
        return np.empty(0)
    if kind == "struct":
        return {field: _from_hdf5(node[field]) for field in node}
    if not isinstance(node, h5py.Dataset) or not kind.startswith(("cell", "char", *NUMBER_CLASSES)):
        return MatlabObject(kind)
    if node.external or node.is_virtual:
        raise ValueError("it refers to other files")
    check_limit(node.size, "cells")
    values = node[()].T
    if kind == "char":
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in values])
    if kind != "cell":
        return values
    contents = np.empty(values.shape, object)
    for place in np.ndindex(values.shape):
        contents[place] = _from_hdf5(node.file[values[place]])
    return contents


def _variables(path: tuple[str, ...], value: Any) -> Iterator[Variable]:
    """Yield a value as one variable or, if it is a struct, each of its fields."""
    if isinstance(value, dict):
        for field, content in value.items():
            yield from _variables((*path, str(field)), content)
    elif isinstance(value, MatlabObject):
        yield Variable(path, _unread_object(".".join(path), value))
    elif value.size == 0:
        yield Variable(path, EMPTY)
    elif value.dtype == object and value.size == 1:
        yield from _variables(path, value.item())
    elif value.size == 1:
        yield Variable(path, SINGLE_VALUE)
    else:
        check_limit(value.size, "cells")
        caution = None
        if value.dtype.kind == "U" and any("\ufffd" in row for row in value.flat):  # Octave splits letters into bytes.
            caution = Phrase(
                "Some letters of {name!r} are unreadable. Save it after {name} = cellstr({name}).", name=path[-1]
            )
        yield Variable(path, _array(value), caution)


def _unread_object(name: str, class_name: str) -> Unread:
    if class_name == "function_handle":
        return Unread(Phrase("a function"), holds_data=False)
    if class_name == "sparse":
        return Unread(
            Phrase("a sparse matrix"), advice=Phrase("In Matlab, save it after {name} = full({name}).", name=name)
        )
    advice = Phrase("Only Matlab can read one.")
    if class_name in CONVERSIONS:
        command = CONVERSIONS[class_name].format(name=name)
        advice = Phrase("Only Matlab can read one. Convert it there with {command}.", command=command)
    return Unread(Phrase("a Matlab {class_name} object", class_name=class_name), advice=advice)


def _array(value: np.ndarray) -> np.ndarray | Frame | Cells | Unread:
    """Turn an array of several entries into a column, a matrix or a table."""
    if value.ndim > 2 or (value.dtype.kind == "U" and value.ndim > 1):
        return Unread(Phrase("an array of more than two dimensions"))
    is_vector = max(value.shape) == value.size
    if value.dtype.kind == "U":  # The rows of a char array are padded with spaces.
        return np.array([str(row).strip() or None for row in value], object)
    if value.dtype.kind in "biuf":
        return (value.ravel() if is_vector else value).astype(float)
    if value.dtype != object:
        return Unread(Phrase("an array of complex numbers"))
    if all(isinstance(entry, dict) for entry in value.flat):
        return _records(list(value.flat))

    cells = [_cell(entry) for entry in value.flat]
    if None in cells:
        return Unread(Phrase("a cell array of arrays"))
    if is_vector:
        return _column(cells)
    return Cells(np.array(cells, object).reshape(value.shape).tolist())


def _records(records: list[dict[str, Any]]) -> Frame | Unread:
    """Turn a struct array into a table, if each of its elements is a row of single values."""
    fields = {field: [_cell(record.get(field)) for record in records] for field in records[0]}
    if any(None in cells for cells in fields.values()):
        return Unread(Phrase("a struct array of arrays"))
    check_shape(len(records), len(fields))
    return Frame([(field, _column(cells)) for field, cells in fields.items()])


def _cell(entry: Any) -> Hashable:
    """Return the text or number in one cell, "" if it is empty or NaN, or None if it holds anything else."""
    if not isinstance(entry, np.ndarray) or entry.size > 1:
        return None
    if entry.size == 0:
        return ""
    if entry.dtype == object:
        return _cell(entry.item())
    if entry.dtype.kind == "U":
        return entry.item().strip()
    if entry.dtype.kind not in "biuf":
        return None
    number = float(entry.item())
    return "" if math.isnan(number) else number


def _column(cells: list[Hashable]) -> np.ndarray:
    column = np.array([None if cell == "" else cell for cell in cells], object)
    return column if any(isinstance(cell, str) for cell in column) else column.astype(float)
