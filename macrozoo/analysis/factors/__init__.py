"""Functions of the results of the two factor models."""
