"""A table of regions by regions, shown as colours."""

import math

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polars_tables import as_labelled
from macrozoo.errors import InputError
from macrozoo.language import Phrase
from macrozoo.plots import style

AXES: dict[object, str] = {"source": Phrase("source"), "receiver": Phrase("receiver")}
"""The names that `spillover_matrix` gives to its rows and its columns."""


def heatmap(table: pd.DataFrame, *, label: str = "", diagonal: bool = False) -> Figure:
    """Draw a table of regions by regions as coloured cells, red for losses and blue for gains.

    Args:
        table: A table such as that of `spillover_matrix`. The names of its index and its columns label the axes.
        label: The label of the colour bar, which should give the units.
        diagonal: Whether to colour the cells whose row and column are the same region. By default they are grey and
            do not count towards the scale, because a region's effect on itself would swamp the rest.

    Returns:
        The figure, with the rows and the columns in the table's order.

    Raises:
        InputError: If a value is missing or is not a number.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> table = pd.DataFrame([[-3.0, -0.5], [0.2, -2.0]], index=["CA", "NV"], columns=["CA", "NV"])
        >>> figure = mz.plots.heatmap(table, label="change in income, %")
        >>> figure.axes[0].images[0].get_array().tolist()
        [[None, -0.5], [0.2, None]]
    """
    table = as_labelled(table, "table")
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"table must be a pandas DataFrame, not a {type(table).__name__}.")
    values = checks.numeric_table(table, "table").to_numpy(copy=True)
    if not diagonal:
        rows = np.array(table.index.map(str), dtype=str)
        columns = np.array(table.columns.map(str), dtype=str)
        values[np.equal.outer(rows, columns)] = np.nan

    side = float(np.clip(1.5 + 0.16 * len(table), 4.5, 10))
    figure, axes = style.one_panel(width=side + 1, height=side - 0.4)
    axes.set_facecolor("#bbbbbb")  # This shows through the cells that are left out.
    image = axes.imshow(values, cmap="RdBu", norm=style.around_zero(values))
    _name_cells(axes.yaxis, table.index, rotation=0)
    _name_cells(axes.xaxis, table.columns, rotation=90)
    figure.colorbar(image, ax=axes, shrink=0.7, label=style.text(label))
    return figure


def _name_cells(axis: Axis, labels: pd.Index, rotation: float) -> None:
    """Name the rows or the columns. Of very many, only every second or third is named."""
    step = math.ceil(len(labels) / style.MOST_NAMES)
    positions = np.arange(0, len(labels), step)
    axis.set_ticks(positions, [style.text(label) for label in labels[positions]], rotation=rotation, fontsize=7)
    axis.set_label_text(style.text(AXES.get(labels.name, labels.name or "")))
