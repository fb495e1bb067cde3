"""The steps of ``read_table``, in the order in which they run.

1. ``cells`` turns a file into a ``grid`` of cells, with the help of ``archives``, ``decoding``, ``delimited``
   and ``binary``.
2. ``layout`` finds the table in that grid, with the help of ``date_search``, ``header`` and ``body``.
3. ``frames`` turns the table into a DataFrame, with the help of ``columns`` and ``long_tables``.

``dates`` and ``numbers`` know how single cells are spelled. ``options`` holds what the user has said about the file.
"""
