"""Join a header that runs over several rows: groups above names, or long names that were wrapped by hand."""

import itertools

from macrozoo.data_loaders.reading.grid import Cell, Row, cell_text
from macrozoo.language import Phrase, say

MOST_ROWS_ABOVE = 6
ADVICE = Phrase("Check the names, or write the header in one row.")


def has_repeated_names(names: list[Cell]) -> bool:
    """Tell whether two cells that are not empty are alike."""
    filled = [name for name in names if name != ""]
    return len(set(filled)) < len(filled)


def names_with_groups(rows: list[Row], place: int, label_column: int) -> tuple[list[Cell], str]:
    """Return the names in the row at ``place``, joined to the rows above if they repeat, and any doubt about them."""
    names = rows[place].cells
    block = _adjoining_rows(rows, place, label_column)
    if _is_wrapped(block) and has_repeated_names(names):
        return _unwrap(block, label_column), _pieced_together(block[0], block[-1])
    if _is_wrapped(block) and rows[place].cell(label_column) == "":
        return names, say(
            "The header seems to run over several lines, but only line {line} is read. {advice}",
            line=block[-1].line,
            advice=ADVICE,
        )

    doubt = ""
    for groups in reversed(rows[max(place - MOST_ROWS_ABOVE, 0) : place]):
        if groups.filled < 2 or not has_repeated_names(names):
            break
        prefixed = _prefix_groups(names, groups, label_column)
        if len(set(prefixed)) > len(set(names)):  # A translation of the names, say, tells none of them apart.
            names = prefixed
            if _has_gaps(groups, len(names)) and groups is not rows[place - 1]:
                doubt = _pieced_together(groups, rows[place])
    return names, doubt


def _has_gaps(groups: Row, width: int) -> bool:
    """Tell whether some cell after a row's first group is empty, so that a group is taken to reach over it."""
    first = next(column for column, cell in enumerate(groups.cells) if cell != "")
    return groups.filled < width - first


def _pieced_together(first: Row, last: Row) -> str:
    return say(
        "The columns' names are pieced together from lines {first} to {last}, without knowing how far each group "
        "reaches. {advice}",
        first=first.line,
        last=last.line,
        advice=ADVICE,
    )


def _prefix_groups(names: list[Cell], groups: Row, label_column: int) -> list[Cell]:
    """Put each column's group before its name. A group in merged cells is written only above its first column."""
    prefixed = list(names)
    group: Cell = ""
    for column, name in enumerate(names):
        group = groups.cell(column) or group
        if column != label_column and name != "":
            prefixed[column] = f"{cell_text(group)} {cell_text(name)}".strip()
    return prefixed


def _adjoining_rows(rows: list[Row], place: int, label_column: int) -> list[Row]:
    """List the header's row and those directly above it, from the top, as far as a title or an empty line."""
    block = [rows[place]]
    for above in reversed(rows[max(place - MOST_ROWS_ABOVE, 0) : place]):
        is_title = above.filled == 1 and any(cell != "" for cell in above.cells[: label_column + 2])
        if is_title or above.line != block[0].line - 1:
            break
        block.insert(0, above)
    return block


def _is_wrapped(block: list[Row]) -> bool:
    """Recognise names that run on from one line to the next, as "From federal" does into "sources".

    In a header of two rows, one such name may as well be a group and its member, so two must stand side by side.
    """
    for upper, lower in itertools.pairwise(block):
        has_capitals = any(_is_capitalised(cell) for cell in lower.cells[1:])
        if not has_capitals or upper.filled >= lower.filled:
            continue
        runs_on = [
            _is_capitalised(upper.cell(place)) and _is_lower_case(cell) for place, cell in enumerate(lower.cells)
        ]
        if any(map(all, itertools.pairwise(runs_on))) or (len(block) > 2 and any(runs_on[1:])):
            return True
    return False


def _is_capitalised(cell: Cell) -> bool:
    return str(cell)[:1].isupper()


def _is_lower_case(cell: Cell) -> bool:
    return str(cell)[:1].islower()


def _unwrap(block: list[Row], label_column: int) -> list[Cell]:
    """Read each column's name from the top of the header to its bottom.

    A cell also heads the empty cells to its right, unless its text runs on in the cell below it, or a higher
    row starts a new group there.
    """
    names = block[-1].cells
    pieces: list[list[str]] = [[] for _ in names]
    group_starts: set[int] = set()
    for depth, row in enumerate(block[:-1]):
        group = ""
        for column in range(label_column + 1, len(names)):
            text = cell_text(row.cell(column))
            if text or column in group_starts:
                below = next((lower.cell(column) for lower in block[depth + 1 :] if lower.cell(column) != ""), "")
                group = "" if _is_lower_case(below) else text
                group_starts.add(column)
            pieces[column].append(text or group)

    joined = list(names)
    for column, name in enumerate(names):
        if column > label_column and name != "":
            joined[column] = " ".join(filter(None, [*pieces[column], cell_text(name)]))
    return joined
