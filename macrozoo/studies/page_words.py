"""The fixed words of the report's page and of its LaTeX tables."""

from macrozoo.language import Phrase, current, say

# The opening
NOT_MIXED = Phrase("The chains have not mixed. Do not rely on the numbers in this report.")
TRUST = Phrase("How far to trust it")
CONVERGENCE = Phrase("Convergence")
NOT_CONVERGED = Phrase("Not converged")
CAUTION = Phrase("Caution")
CONTENTS = Phrase("Contents")

# Figures and tables
RESULTS = Phrase("Results")
POINTER_TO_LEAD = Phrase("See Figure 1, at the top of the report.")
MORE_COLUMNS = Phrase("The same rows, with more columns.")
CONTINUED = Phrase("Continued.")

# Diagnostics
DIAGNOSTICS = Phrase("Diagnostics")
DIAGNOSTICS_CAPTION = Phrase(
    "R-hat is near 1 when the chains agree. The effective sample size is the number of independent draws that the "
    "chains are worth. Entries that the model fixes are left out."
)
DIAGNOSTICS_HEADINGS = {
    "quantity": Phrase("Quantity"),
    "entries": Phrase("Entries"),
    "largest R-hat": Phrase("Largest R-hat"),
    "least ESS": Phrase("Smallest effective sample size"),
}

# Settings, labels and units
SETTINGS = Phrase("Settings")
SETTINGS_CAPTION = Phrase(
    "These are the settings of this run, defaults included, under their keys in the study file. The versions of the "
    "libraries come last."
)
SETTINGS_HEADINGS = (Phrase("Key"), Phrase("Value"))
NAMES_CAPTION = Phrase(
    "The study file gives these labels and units. The CSV files and the saved results keep the names."
)
NAMES_HEADINGS = (Phrase("Name"), Phrase("Label"), Phrase("Unit of measure"))


def language_tag() -> str:
    """Name the language for the browser, which sorts text and reads it aloud by that language's rules."""
    return {"en": "en", "pt": "pt-BR"}[current()]


def figure(number: int) -> str:
    """Begin a figure's caption."""
    return say("Figure {number}.", number=number)


def table(number: int) -> str:
    """Begin a table's caption."""
    return say("Table {number}.", number=number)


def figure_file(name: str) -> str:
    """End a figure's caption."""
    return say("File: figures/{name}.svg.", name=name)


def table_files(name: str) -> str:
    """End a table's caption."""
    return say("Files: tables/{name}.csv in full, and tables/{name}.tex as shown.", name=name)


def show_all(rows: int) -> str:
    """Label the button that unfolds a table."""
    return say("Show all {rows:,} rows", rows=rows)


def show_fewer(rows: int) -> str:
    """Label the button that folds it again."""
    return say("Show only the first {rows} rows", rows=rows)
