"""Functions of the result of any VAR."""
