"""The fixed words of the report's page and of its LaTeX tables. Each is a whole phrase, with fields in braces."""

LANGUAGE = "en"

# The opening
NOT_MIXED = "The chains have not mixed. Do not rely on the numbers in this report."
TRUST = "How far to trust it"
CONVERGENCE = "Convergence"
NOT_CONVERGED = "Not converged"
CAUTION = "Caution"
CONTENTS = "Contents"

# Figures and tables
RESULTS = "Results"
FIGURE = "Figure {number}."
TABLE = "Table {number}."
POINTER_TO_LEAD = "See Figure 1, at the top of the report."
FIGURE_FILE = "File: figures/{file}.svg."
TABLE_FILES = "Files: tables/{file}.csv in full, and tables/{file}.tex as shown."
MORE_COLUMNS = "The same rows, with more columns."
CONTINUED = "Continued."
SHOW_ALL = "Show all {count} rows"
SHOW_FEWER = "Show only the first {count} rows"
YES = "yes"
NO = "no"

# Diagnostics
DIAGNOSTICS = "Diagnostics"
DIAGNOSTICS_CAPTION = (
    "R-hat is near 1 when the chains agree. The effective sample size is the number of independent draws that the "
    "chains are worth. Entries that the model fixes are left out."
)
DIAGNOSTICS_HEADINGS = {
    "quantity": "Quantity",
    "entries": "Entries",
    "largest R-hat": "Largest R-hat",
    "least ESS": "Smallest effective sample size",
}
UNSETTLED = "The draws have not settled: R-hat reaches {r_hat} for '{quantity}'."
TAKE_MORE_DRAWS = "Take more draws."

# Settings, labels and units
SETTINGS = "Settings"
SETTINGS_CAPTION = (
    "These are the settings of this run, defaults included, under their keys in the study file. The versions of the "
    "libraries come last."
)
SETTINGS_HEADINGS = ("Key", "Value")
NAMES_CAPTION = "The study file gives these labels and units. The CSV files and the saved results keep the names."
NAMES_HEADINGS = ("Name", "Label", "Unit")
UNUSED_KEY = "The key {key!r} in [{table}] matches no name in this run. Check its spelling, or remove it."
MISSPELLED_KEY = "The key {key!r} in [{table}] matches no name in this run. Did you mean {nearest!r}?"
MORE_UNUSED_KEYS = "In all, {count} keys in [{table}] match no name in this run."
