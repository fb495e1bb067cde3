"""Load a Parquet or Stata file, each of which holds one DataFrame. This runs in a child process."""

import io

import pandas as pd

from macrozoo.data_loaders.reading.limits import check_limit, check_shape
from macrozoo.errors import InputError, listing


def load_parquet(data: bytes) -> pd.DataFrame:
    """Load a Parquet file, once its metadata show that it is within the limits."""
    from pyarrow.parquet import read_metadata

    metadata = read_metadata(io.BytesIO(data))
    check_shape(metadata.num_rows, metadata.num_columns)
    sizes = [metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups)]
    check_limit(sum(sizes), "unpacked bytes")
    return _as_plain_columns(pd.read_parquet(io.BytesIO(data)))


def load_stata(data: bytes) -> pd.DataFrame:
    """Load a Stata file."""
    return _as_plain_columns(pd.read_stata(io.BytesIO(data)))


def _as_plain_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Make a column of the index, unless it only counts the rows, and refuse values that cannot be cells."""
    check_shape(*frame.shape)
    nested = [name for name, column in frame.items() if _is_nested(column)]
    if nested:
        raise InputError(f"the column {listing(nested)} holds lists or records. Leave it out.")
    index_only_counts_rows = frame.index.names == [None] and frame.index.dtype.kind == "i"
    if index_only_counts_rows:
        return frame
    return frame.reset_index(names=[name or "" for name in frame.index.names])


def _is_nested(column: pd.Series) -> bool:
    return column.dtype == object and not all(map(pd.api.types.is_hashable, column))
