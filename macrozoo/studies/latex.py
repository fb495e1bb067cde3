r"""A displayed table as LaTeX, to `\input` into a paper that loads the packages array, booktabs and longtable."""

import re
import unicodedata

from macrozoo.language import Phrase, spoken
from macrozoo.studies import page_words, table_layout, text_width
from macrozoo.studies.table_layout import Part, Table

PREAMBLE = Phrase("This table needs {packages}.", packages=r"\usepackage{array,booktabs,longtable}")

ROOM = 47.0
"""The width of a line of the class `article` in `\\footnotesize`, as `text_width` counts it."""

NARROWER = 0.82
"""The width of Computer Modern, relative to what `text_width` estimates."""

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        [
            "alpha",
            "beta",
            "gamma",
            "delta",
            "varepsilon",
            "zeta",
            "eta",
            "theta",
            "iota",
            "kappa",
            "lambda",
            "mu",
            "nu",
            "xi",
            "pi",
            "rho",
            "sigma",
            "tau",
            "upsilon",
            "phi",
            "chi",
            "psi",
            "omega",
            "Gamma",
            "Delta",
            "Theta",
            "Lambda",
            "Xi",
            "Pi",
            "Sigma",
            "Upsilon",
            "Phi",
            "Psi",
            "Omega",
        ],
        strict=True,
    )
)
MATHEMATICS = GREEK | {"×": "times", "∞": "infty", "≤": "leq", "≥": "geq", "≈": "approx", "≠": "neq", "±": "pm"}

ESCAPES = {
    **{character: rf"\{character}" for character in "&%$#_{}"},
    **{character: rf"\ensuremath{{\{command}}}" for character, command in MATHEMATICS.items()},
    **{character: rf"\textsuperscript{{{digit}}}" for digit, character in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{character: rf"\textsubscript{{{digit}}}" for digit, character in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{character: f"{{{character}}}" for character in "[]*"},  # The end of a row would take these for its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "−": "$-$",
}


def escaped(text: str) -> str:
    """Return text that LaTeX prints as it was typed."""
    one_line = re.sub(r"[\s\x00-\x1f\x7f]+", " ", unicodedata.normalize("NFC", text))
    commands = "".join(ESCAPES.get(character, character) for character in one_line)
    commands = re.sub(r"(?<![^ (])'(?=\w)", "`", commands)  # This is how a quotation opens in LaTeX.
    return re.sub(r"([-',])(?=\1)", r"\1{}", commands)  # Two of these would be joined into a dash or a quotation mark.


def table(laid_out: Table) -> str:
    """Write a table that breaks across pages. A wide one becomes several, which share one number."""
    label = re.sub(r"[^A-Za-z0-9_-]", "-", laid_out.file)
    first, *others = table_layout.split(laid_out, ROOM)
    lines = [f"% {spoken(PREAMBLE)}", r"\begingroup", r"\footnotesize", r"\setlength{\tabcolsep}{0.5em}"]
    lines += [r"\setlength{\LTcapwidth}{\linewidth}"]
    lines += _longtable(first, rf"\caption{{{escaped(laid_out.caption)}}}\label{{tab:{label}}}")
    for part in others:
        lines.append(r"\addtocounter{table}{-1}")
        lines += _longtable(part, rf"\caption[]{{{escaped(spoken(page_words.MORE_COLUMNS))}}}")
    lines.append(r"\endgroup")
    return "\n".join(lines) + "\n"


def _longtable(part: Part, caption: str) -> list[str]:
    alignments = []
    headings = []
    for column, estimate in zip(part.columns, part.widths, strict=True):
        ragged = r"\raggedright" if column.is_text else r"\raggedleft"
        setting = rf">{{{ragged}\arraybackslash}}"
        width = f"{{{NARROWER * estimate:.1f}em}}"
        if max(map(text_width.of, column.entries), default=0.0) > estimate:  # Its entries must wrap.
            alignments.append(f"{setting}p{width}")
        else:
            alignments.append("l" if column.is_text else "r")
        headings.append(rf"\multicolumn{{1}}{{{setting}b{width}}}{{{escaped(column.heading)}}}")
    head = [r"\toprule", " &\n".join(headings) + r" \\", r"\midrule"]
    return [
        rf"\begin{{longtable}}{{{' '.join(alignments)}}}",
        rf"{caption} \\",
        *head,
        r"\endfirsthead",
        rf"\caption[]{{{escaped(spoken(page_words.CONTINUED))}}} \\",
        *head,
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *(" & ".join(map(escaped, row)) + r" \\" for row in part.rows()),
        r"\end{longtable}",
    ]
