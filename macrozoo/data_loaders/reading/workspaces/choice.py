"""Choose the table among the variables of a Matlab or R file, and account for the rest."""

from typing import NamedTuple

import numpy as np

from macrozoo.data_loaders.reading.files.stored import grid_of_frame, grid_of_sheet
from macrozoo.data_loaders.reading.grid import Grid, Notes
from macrozoo.data_loaders.reading.limits import check_shape
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.data_loaders.reading.workspaces import matrices, time_columns
from macrozoo.data_loaders.reading.workspaces.matrices import array_of
from macrozoo.data_loaders.reading.workspaces.variables import Cells, Frame, Unread, Variable
from macrozoo.errors import InputError, listing, position
from macrozoo.language import Phrase, say, spoken


class Candidate(NamedTuple):
    """Variables that could make up the table: one that is a table by itself, or vectors and matrices of one length."""

    members: list[Variable]
    is_dated: bool = False

    @property
    def name(self) -> str:
        """A name by which ``sheet`` can choose it. The dates are passed over, since other tables may share them."""
        return next((member for member in self.members if not _holds_times(member)), self.members[0]).name

    @property
    def is_whole(self) -> bool:
        """Whether it is surely a table of data, and not a vector of settings or the text around some numbers."""
        first = self.members[0].value
        if isinstance(first, Cells):
            return any(isinstance(cell, float) for row in first.rows for cell in row)
        return self.is_dated or isinstance(first, Frame)


def read_workspace(variables: list[Variable], options: TableOptions, notes: Notes) -> Grid:
    """Read the only table in a file, or the one that ``sheet`` names, or the variables that it lists."""
    listed = _listed(variables, options.sheet)
    offered = [_with_dates_joined(variable) for variable in listed or variables]
    arrays = [variable for variable in offered if isinstance(variable.value, np.ndarray)]
    arrays = [_with_periods_down(variable, arrays) for variable in arrays]
    names = matrices.find_names(arrays, are_chosen=bool(listed))
    lists_of_names = {variable.name for variable in names.values()}

    candidates = _of_one_length([array for array in arrays if array.name not in lists_of_names], bool(listed))
    candidates += [Candidate([variable]) for variable in offered if isinstance(variable.value, Frame | Cells)]
    if listed:
        members = _only_candidate(candidates, listed).members
    else:
        members = _choose(candidates, variables, options.sheet).members
    lists = [names[member.name] for member in members if member.name in names]
    used = dict.fromkeys(variable.name for variable in members + lists)
    notes["variables"] = listing(used, 12)
    _account_for([variable for variable in variables if variable.name not in used], options.sheet, notes)

    table = members[0].value
    if isinstance(table, Cells):
        check_shape(len(table.rows), len(table.rows[0]))
        return grid_of_sheet(table.rows)
    if not isinstance(table, Frame):
        table = matrices.side_by_side(members, names, arrays, notes)
    for caution in dict.fromkeys(table.cautions):
        notes.doubt(caution)
    return grid_of_frame(time_columns.labelled_frame(table, options.index, notes))


def _listed(variables: list[Variable], sheet: str | int | None) -> list[Variable]:
    """Return the variables that ``sheet`` lists between commas, or none if it is a single name."""
    names = [variable.name for variable in variables]
    if not isinstance(sheet, str) or "," not in sheet or sheet in names:
        return []
    wanted = dict.fromkeys(name.strip() for name in sheet.split(",") if name.strip())
    return [variables[position(name, names, "variable")] for name in wanted]


def _holds_times(variable: Variable) -> bool:
    value = variable.value
    return isinstance(value, np.ndarray) and value.ndim == 1 and time_columns.has_times([(variable.path[-1], value)])


def _with_dates_joined(variable: Variable) -> Variable:
    if not isinstance(variable.value, np.ndarray) or variable.value.ndim == 1:
        return variable
    joined = time_columns.joined_date_parts(variable.path[-1], variable.value)
    return variable if joined is None else variable._replace(value=joined)


def _with_periods_down(variable: Variable, arrays: list[Variable]) -> Variable:
    """Transpose a matrix that has a column, and not a row, for each date beside it."""
    matrix = array_of(variable)
    if matrix.ndim == 1:
        return variable
    siblings = [other for other in arrays if other.path[:-1] == variable.path[:-1]]
    lengths = {len(array_of(other)) for other in siblings if _holds_times(other)}
    if matrix.shape[1] in lengths and matrix.shape[0] not in lengths:
        return variable._replace(value=matrix.T)
    return variable


def _of_one_length(arrays: list[Variable], are_chosen: bool) -> list[Candidate]:
    """Group arrays by their length and their struct. A struct without dates joins those of a struct around it."""
    dated = {(array.path[:-1], len(array_of(array))) for array in arrays if _holds_times(array)}
    groups: dict[tuple[tuple[str, ...], int], list[Variable]] = {}
    for array in arrays:
        length = len(array_of(array))
        nearest_first = [(array.path[:depth], length) for depth in reversed(range(len(array.path)))]
        key = next((key for key in nearest_first if key in dated), nearest_first[0])
        groups.setdefault(((), length) if are_chosen else key, []).append(array)
    return [Candidate(members, key in dated) for key, members in groups.items() if _has_series(members)]


def _has_series(members: list[Variable]) -> bool:
    """Tell a table from dates alone, or from a lone list of text."""
    return len(members) > 1 or (array_of(members[0]).dtype != object and not _holds_times(members[0]))


def _only_candidate(candidates: list[Candidate], listed: list[Variable]) -> Candidate:
    if any(isinstance(variable.value, Unread) for variable in listed):
        raise InputError(f"not all of these variables can be read. {_describe_unread(listed)}")
    in_table = [member.name for candidate in candidates[:1] for member in candidate.members]
    others = [variable for variable in listed if variable.name not in in_table]
    fitting = [names.name for variable in listed for names in _lists_for(variable, listed)]
    if not candidates or any(variable.name not in fitting for variable in others):
        raise InputError(
            f"{listing(variable.name for variable in listed)} do not make one table. With sheet=, name one table, or "
            "list vectors and matrices of one length, and the names of a matrix's columns."
        )
    return candidates[0]


def _lists_for(variable: Variable, listed: list[Variable]) -> list[Variable]:
    arrays = [other for other in listed if isinstance(other.value, np.ndarray)]
    if not isinstance(variable.value, np.ndarray):
        return []
    return matrices.fitting_lists(_with_periods_down(variable, arrays), arrays)


def _choose(candidates: list[Candidate], variables: list[Variable], sheet: str | int | None) -> Candidate:
    """Choose the table that holds the variable or struct ``sheet``, or else the only one, or the only whole one."""
    if isinstance(sheet, int) and 0 <= sheet < len(candidates):
        return candidates[sheet]
    if sheet is not None:
        variables = _under(str(sheet), variables)
        wanted = {variable.name for variable in variables}
        candidates = [found for found in candidates if any(member.name in wanted for member in found.members)]
    if not candidates:
        subject = "it" if sheet is None else repr(sheet)
        raise InputError(f"{subject} holds no table that can be read. {_describe_unread(variables)}".strip())

    candidates = [found for found in candidates if found.is_whole] or candidates
    if len(candidates) > 1:
        names = listing((candidate.name for candidate in candidates), 30)
        raise InputError(f"it holds {len(candidates)} tables. Choose one with sheet=, from {names}.")
    return candidates[0]


def _under(name: str, variables: list[Variable]) -> list[Variable]:
    """Return the variable of that name, or all those in the struct or list of that name."""
    by_name: dict[str, list[Variable]] = {}
    for variable in variables:
        for depth in range(1, len(variable.path) + 1):
            by_name.setdefault(".".join(variable.path[:depth]), []).append(variable)
    return list(by_name.values())[position(name, by_name, "variable")]


def _account_for(left_out: list[Variable], sheet: str | int | None, notes: Notes) -> None:
    """Note the variables that are not in the table. Warn of those that hold data, unless the user has chosen."""
    if left_out:
        notes["variables left out"] = listing((variable.name for variable in left_out), 30)
    with_data = [
        variable for variable in left_out if not isinstance(variable.value, Unread) or variable.value.holds_data
    ]
    if with_data and sheet is None:
        names = listing(variable.name for variable in with_data)
        problem = say(
            "The table leaves out {names}. To read another table, or to confirm this one, name it with sheet=.",
            names=names,
        )
        notes.doubt(" ".join([problem, *map(spoken, _sentences_on_unread(with_data))]))


def _describe_unread(variables: list[Variable]) -> str:
    return " ".join(_sentences_on_unread(variables))


def _sentences_on_unread(variables: list[Variable]) -> list[str]:
    """Say what the first few variables that cannot be read are, and how to save them."""
    unread = [(variable.name, variable.value) for variable in variables if isinstance(variable.value, Unread)]
    unread.sort(key=lambda pair: not pair[1].holds_data)
    sentences: list[str] = []
    for name, value in unread[:5]:
        sentences.append(Phrase("{name!r} is {kind}.", name=name, kind=value.kind))
        if value.advice:
            sentences.append(value.advice)
    return sentences
