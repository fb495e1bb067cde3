"""Load the objects of an rda, RData or rds file. This runs in a child process, and no R code is run."""

import codecs
from collections.abc import Iterator

import numpy as np

from macrozoo.data_loaders.reading.limits import check_shape
from macrozoo.data_loaders.reading.workspaces.r_values import VECTOR_TYPES, RValue, dates_of_instants, dates_of_series
from macrozoo.data_loaders.reading.workspaces.variables import EMPTY, SINGLE_VALUE, Columns, Frame, Unread, Variable
from macrozoo.language import Phrase

# The one object of an rds file has no name.
UNNAMED = "value"
CODE_TYPES = ("CLO", "LANG", "SYM", "ENV", "EXPR", "BUILTIN", "SPECIAL", "NILVALUE")
CONVERT = Phrase("In R, make a data frame of it and save that with saveRDS().")


def load(data: bytes, encoding: str | None) -> list[Variable]:
    """Load every object. ``encoding`` is the user's word on text that R has not marked."""
    from rdata.parser import parse_data

    parsed = parse_data(data)
    root = RValue(parsed.object, encoding or _declared_encoding(parsed.extra.encoding))
    objects: list[tuple[tuple[str, ...], RValue]]
    if data.startswith(b"RD"):
        objects = [((name,), value) for name, value in root.pairs() if name != ".Random.seed"]
    elif _is_plain_list(root):
        objects = [((), root)]
    else:
        objects = [((UNNAMED,), root)]
    return [variable for path, value in objects for variable in _variables(path, value)]


def _declared_encoding(name: str | None) -> str | None:
    """Return the encoding of the session that saved the file. UTF-8 is tried in any case, and ASCII says nothing."""
    try:
        encoding = codecs.lookup(name or "ascii").name
    except LookupError:
        return None
    return None if encoding in ("ascii", "utf-8") else encoding


def _is_plain_list(value: RValue) -> bool:
    return value.type == "VEC" and set(value.attribute("class")) <= {"list"} and "dim" not in value.attributes


def _variables(path: tuple[str, ...], value: RValue) -> Iterator[Variable]:
    """Yield an object as one variable or, if it is a plain list, each of its elements."""
    if _is_plain_list(value):
        for name, element in _named_elements(value):
            yield from _variables((*path, name), element)
    elif value.type == "VEC" and value.inherits("data.frame"):
        yield Variable(path, _data_frame(value))
    elif value.type in CODE_TYPES:
        yield Variable(path, Unread(Phrase("R code"), holds_data=False))
    elif value.type not in VECTOR_TYPES or len(value.attribute("dim")) > 2:
        classes = value.attribute("class") or ["array"]
        yield Variable(path, Unread(Phrase("an object of class {name}", name=classes[0]), advice=CONVERT))
    elif len(value.parsed.value) == 0:
        yield Variable(path, EMPTY)
    elif value.attributes.keys() & {"tsp", "index", "dim"}:
        yield Variable(path, _array(path[-1], value))
    elif len(value.parsed.value) == 1:
        yield Variable(path, SINGLE_VALUE)
    elif "names" in value.attributes:
        yield Variable(path, _array(path[-1], value))
    else:
        yield Variable(path, *value.column())


def _named_elements(value: RValue) -> list[tuple[str, RValue]]:
    """Pair a list's elements with their names. One that has no name is known by its place, from one."""
    elements = value.elements()
    names = value.attribute("names") or [None] * len(elements)
    pairs = enumerate(zip(names, elements, strict=True), start=1)
    return [(str(name or place), element) for place, (name, element) in pairs]


def _data_frame(value: RValue) -> Frame:
    columns: Columns = []
    cautions: list[str] = []
    for name, element in _named_elements(value):
        if element.type not in VECTOR_TYPES or len(element.attribute("dim")) > 2:
            cautions.append(
                Phrase("The column {name!r} is left out, because it holds neither numbers, text nor dates.", name=name)
            )
            continue
        values, caution = element.column()
        parts = _split(name, values, element)
        if len(parts) == 1:  # This may be a matrix of one column, such as scale() returns.
            columns.append((name, values))
        else:
            columns.extend((f"{name}.{part.removeprefix(f'{name}_')}", column) for part, column in parts)
        if caution:
            cautions.append(caution)

    row_names = value.attributes["row.names"].raw()
    # Where the rows are merely numbered, R stores NA and their count.
    if row_names.dtype != object and len(row_names) == 2 and np.isnan(row_names[0]):
        return _checked(Frame(columns, tuple(cautions)), abs(int(row_names[1])))
    return _checked(Frame(columns, tuple(cautions), row_names), len(row_names))


def _array(name: str, value: RValue) -> Frame:
    """Turn a matrix, a named vector or a time series (ts, zoo or xts) into a table."""
    values, caution = value.column()
    columns = _split(name, values, value)
    length = len(columns[0][1])
    times = None
    if "tsp" in value.attributes:
        start, _, frequency = value.attribute("tsp")
        times = dates_of_series(start, frequency, length)
    elif value.inherits("xts"):  # Whatever class its index shows, xts stores seconds.
        index = value.attributes["index"]
        zones = index.attribute("tzone") or value.attribute(".indexTZ") or value.attribute("tzone")
        times, caution = dates_of_instants(index.raw(), zones)
    elif "index" in value.attributes:
        times, caution = value.attributes["index"].column()

    cautions = (caution,) if caution else ()
    if times is not None:
        return _checked(Frame([("date", times), *columns], cautions, is_array=True), length)
    row_names = _dimension_names(value, 0) or value.attribute("names")
    return _checked(Frame(columns, cautions, np.array(row_names, object) if row_names else None, is_array=True), length)


def _split(name: str, values: np.ndarray, value: RValue) -> Columns:
    """Split a matrix into its columns, which are numbered if they have no names. A vector is one column."""
    shape = [int(size) for size in value.attribute("dim")]
    if len(shape) < 2:
        return [(name, values)]
    check_shape(*shape)
    names = _dimension_names(value, 1) or [None] * shape[1]
    if names == [None]:
        return [(name, values)]
    pairs = enumerate(zip(names, values.reshape(shape, order="F").T, strict=True), start=1)
    return [(str(label or f"{name}_{place}"), column) for place, (label, column) in pairs]


def _dimension_names(value: RValue, axis: int) -> list[str | None]:
    if "dimnames" not in value.attributes:
        return []
    return value.attributes["dimnames"].elements()[axis].raw().tolist()


def _checked(frame: Frame, length: int) -> Frame:
    check_shape(length, len(frame.columns))
    lengths = {len(values) for _, values in frame.columns}
    if frame.row_names is not None:
        lengths.add(len(frame.row_names))
    if lengths - {length}:
        raise ValueError("the columns of a table differ in length")
    return frame
