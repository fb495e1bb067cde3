"""Functions of a result, by subject. They read it through a view, and import no model."""
