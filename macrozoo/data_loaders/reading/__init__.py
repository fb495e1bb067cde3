"""The steps of ``read_table``: a file's cells, then their layout, dates and numbers."""
