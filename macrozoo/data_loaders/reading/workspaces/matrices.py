"""Set loose vectors and matrices of one length side by side, naming a matrix's columns only where there is no doubt."""

import os
import re

import numpy as np

from macrozoo.data_loaders.reading.grid import Notes
from macrozoo.data_loaders.reading.limits import check_shape
from macrozoo.data_loaders.reading.workspaces.variables import Columns, Frame, Variable, are_equal, is_text
from macrozoo.errors import listing
from macrozoo.language import say

# A list of text is taken for the names of a matrix's columns if it is called something like "varnames" or "labels".
# Any other word in its name, as in "shocknames", may mean that it names something else.
WORDS_OF_A_LIST_OF_NAMES = re.compile(
    r"names?|labels?|variables?|vars?|series|headers?|columns?|cols?|mnemonics?|mnem|codes?|list|nomes?|endo"
    r"|countries|country|states?|regions?|tickers?|[_\d]"
)


def array_of(variable: Variable) -> np.ndarray:
    """Return the value of a variable that is known to be a vector or a matrix."""
    assert isinstance(variable.value, np.ndarray)
    return variable.value


def fitting_lists(matrix: Variable, arrays: list[Variable]) -> list[Variable]:
    """Find the lists of distinct text, beside a matrix or in a struct around it, with an entry for each column."""
    if array_of(matrix).ndim < 2:
        return []
    width = array_of(matrix).shape[1]
    nearby = [other for other in arrays if other.path[:-1] == matrix.path[: len(other.path) - 1]]
    lists = [other for other in nearby if array_of(other).shape == (width,) and is_text(array_of(other))]
    return [other for other in lists if len(set(array_of(other)) - {None}) == width]


def find_names(arrays: list[Variable], are_chosen: bool) -> dict[str, Variable]:
    """Pair each matrix with the one list that can name its columns. ``are_chosen`` if the user has listed them all."""
    claims = {}
    for matrix in arrays:
        lists = fitting_lists(matrix, arrays)
        if not are_chosen:
            is_square = len(set(array_of(matrix).shape)) == 1  # Then a list might as well name the rows.
            lists = [names for names in lists if _is_called_names(names, matrix) and not is_square]
        if len(lists) == 1:
            claims[matrix.name] = lists[0]
    claimed = [names.name for names in claims.values()]
    return {matrix: names for matrix, names in claims.items() if claimed.count(names.name) == 1}


def _is_called_names(names: Variable, matrix: Variable) -> bool:
    rest = WORDS_OF_A_LIST_OF_NAMES.sub("", names.path[-1].lower())
    return rest in ("", WORDS_OF_A_LIST_OF_NAMES.sub("", matrix.path[-1].lower()))


def side_by_side(members: list[Variable], names: dict[str, Variable], arrays: list[Variable], notes: Notes) -> Frame:
    """Make one table of vectors and matrices. A column that repeats a vector is kept once."""
    check_shape(len(array_of(members[0])), sum(array_of(member)[0:1].size for member in members))
    shared = len(os.path.commonprefix([member.path[:-1] for member in members]))
    labels = {member.name: ".".join(member.path[shared:]) for member in members}
    vectors = {labels[member.name]: array_of(member) for member in members if array_of(member).ndim == 1}
    lists = [names[member.name] for member in members if member.name in names]
    cautions = [variable.caution for variable in members + lists if variable.caution]

    columns: Columns = []
    for member in members:
        label = labels[member.name]
        if label in vectors:
            columns.append((label, vectors[label]))
        elif member.name in names:
            notes[f"columns of {member.name}"] = f"named by {names[member.name].name}"
            columns += _named_columns(label, array_of(member), array_of(names[member.name]), vectors | dict(columns))
        else:
            numbered = _numbered_columns(label, array_of(member), vectors)
            notes[f"columns of {member.name}"] = f"{len(numbered)} numbered, having no names"
            if len(numbered) < array_of(member).shape[1]:
                notes[f"columns of {member.name}"] += "; the others repeat vectors of the file"
            if numbered and fitting_lists(member, arrays):
                cautions.append(_names_in_doubt(member, members, arrays))
            columns += numbered
    return Frame(columns, tuple(cautions), is_array=True)


def _named_columns(label: str, matrix: np.ndarray, names: np.ndarray, taken: dict[str, np.ndarray]) -> Columns:
    """Name a matrix's columns. One whose name is taken is dropped if it is a copy, and else gets the matrix's too."""
    columns = []
    for name, column in zip(map(str, names), matrix.T, strict=True):
        if name not in taken:
            columns.append((name, column))
        elif not are_equal(column, taken[name]):
            columns.append((f"{label}.{name}", column))
    return columns


def _numbered_columns(label: str, matrix: np.ndarray, vectors: dict[str, np.ndarray]) -> Columns:
    copies = {vector.tobytes() for vector in vectors.values()}
    numbered = enumerate(matrix.T, start=1)
    return [(f"{label}_{place}", column) for place, column in numbered if column.tobytes() not in copies]


def _names_in_doubt(matrix: Variable, members: list[Variable], arrays: list[Variable]) -> str:
    lists = [names.name for names in fitting_lists(matrix, arrays)]
    vectors = [member.name for member in members if array_of(member).ndim == 1 and member.name not in lists]
    choice = ",".join([*vectors, matrix.name, lists[0]])
    return say(
        "The columns of {matrix!r} are numbered, because it is not certain that {names} holds their names. If "
        "{first!r} does, pass sheet={choice!r}.",
        matrix=matrix.name,
        names=listing(lists),
        first=lists[0],
        choice=choice,
    )
