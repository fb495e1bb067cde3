"""How dates, numbers, flags and symbols are written in single cells."""
