"""Files, geography and example data, as pandas tables."""
