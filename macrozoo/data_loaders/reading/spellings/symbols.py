"""What statistical offices write in place of a number, or beside one."""

import re

DASHES = ("-", "–", "—")
DOTS = (".", "..", "...", "…")
MISSING = frozenset(
    {"", *DASHES, *DOTS, "--", ":", "x", "na", "n/a", "n.a.", "nan", "null", "none", "<na>"}
    | {"nd", "n/d", "n.d.", "s/d", "#n/a", "#n/d"}
)

# A formula that failed leaves one of these, here in English, Portuguese and German.
FORMULA_ERROR = re.compile(r"#(DIV/0|VALUE|VALOR|WERT|REF|BEZUG|NUM|NÚM|ZAHL|NULL|NULO)!|#(NAME|NOME)\?")
_SYMBOL = re.compile(
    r"\([A-Z]{1,2}\)"  # (D) or (NA)
    r"|-{3,}|\.{4,}|\*+"  # --- or .... or *
    r"|\[[a-z]\]"  # [x]
    r"|:\s?@?[A-Za-z]{1,3}"  # a colon with a flag, as in ": u"
    r"|#N/A .+|#NV"  # "#N/A N/A", and the German #N/A
    r"|N/E|n\.d|n\.a"
    rf"|{FORMULA_ERROR.pattern}"
)

# The letters are Eurostat's, such as b for a break and p for provisional. They leave out k, m and bn, which multiply.
_FLAGGED_NUMBER = re.compile(
    r"(?P<number>.*\d%?)"
    r"(?P<flag>\s(?!bn$)[bcdefinprsuz]{1,3}"  # 9.2 bu
    r"| ?\([A-Za-z]{1,2}\)| ?\[[a-z]\]"  # 9.2 (p) or 9.2 [r]
    r"| ?\*+)"  # 9.2*
)
_FLAG_ALONE = re.compile(r"[A-Za-z]{1,3}|\([A-Za-z, ]{1,5}\)|\*+")


def is_missing(cell: object) -> bool:
    """Tell whether a cell is blank, or one of the usual ways to write a missing value."""
    return isinstance(cell, str) and cell.lower() in MISSING


def is_symbol(cell: object) -> bool:
    """Tell whether a cell is a symbol that says why a number is missing."""
    return isinstance(cell, str) and bool(_SYMBOL.fullmatch(cell))


def stands_for_a_number(cell: object) -> bool:
    """Tell whether a cell is not blank, and says that a number is missing."""
    return cell != "" and (is_missing(cell) or is_symbol(cell))


def split_flag(cell: str) -> tuple[str, str]:
    """Part a cell such as "9.2 b" into its number and its flag. Any other cell comes back whole, with no flag."""
    match = _FLAGGED_NUMBER.fullmatch(cell) if len(cell) < 40 else None
    if match is None:
        return cell, ""
    return match["number"], match["flag"].strip()


def is_flag(cell: object) -> bool:
    """Tell whether a cell is a flag on its own, such as "A" or "(E)"."""
    return isinstance(cell, str) and bool(_FLAG_ALONE.fullmatch(cell))


def is_dash(cell: object) -> bool:
    """Tell whether a cell holds only a dash."""
    return cell in DASHES
