"""The English templates in the package's source. Run this file to print those that `pt.po` lacks, ready to fill in."""

import ast
import sys
from pathlib import Path

from babel.messages import Catalog, pofile

import macrozoo
from macrozoo.language import translations

SOURCE = Path(macrozoo.__file__).parent
PERIODS = ("month", "quarter", "year", "period")  # `period_name` gives these to `counted`.


def calls(*names):
    """Each call of one of these functions, with its file."""
    for file in sorted(SOURCE.rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", "")) in names:
                yield file.relative_to(SOURCE).as_posix(), node


def literal(node):
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def templates():
    """Each template, with the first file that has it. A noun that `say` counts is there in both of its forms."""
    found = {form: "errors.py" for period in PERIODS for form in (period, f"{period}s")}
    for file, call in calls("say", "Phrase"):
        if literal(call.args[0]) is not None:
            found.setdefault(literal(call.args[0]), file)
    for file, call in calls("counted", "some_of"):
        noun = literal(call.args[-1])
        if noun is not None:
            found.setdefault(noun, file)
            found.setdefault(f"{noun}s", file)
    return found


if __name__ == "__main__":
    missing = Catalog()
    for template, file in templates().items():
        if template not in translations("pt") and file.startswith(tuple(sys.argv[1:]) or ""):
            missing.add(template, locations=[(file, None)])
    pofile.write_po(sys.stdout.buffer, missing, width=120, omit_header=True)
