"""The stages of ``read_table``, in the order in which they run.

1. ``files`` turns a file into a ``grid`` of cells, with the help of ``text`` and ``workspaces``.
2. ``layouts`` finds the table in that grid.
3. ``frames`` turns the table into a DataFrame.

All of them use ``spellings``, which knows how single cells are written, and ``frequencies``. ``options`` holds what
the user has said about the file. Each stage writes what it decides in the ``Notes`` that ``macrozoo inspect`` prints.
"""
