"""Published figures beside ours: ``python benchmarks/replications.py DATA [PAPER ...]``.

Each paper has a module in ``papers/``, which holds its published figures and computes ours from the files in DATA.
The tables are written into docs/replications.md, between their markers, and the rest of that page is left as it is.
"""

import argparse
import importlib
import re
from pathlib import Path

from papers.tables import Table

PAGE = Path(__file__).parents[1] / "docs" / "replications.md"
PAPERS = [
    "gertler_karadi",
    "mertens_ravn",
    "uhlig",
    "antolin_diaz_rubio_ramirez",
    "blanchard_quah",
    "stock_watson",
    "carlino_defina",
    "serrano_nakane",
    "bertanha_haddad",
    "rocha_nakane",
    "camara_rocha",
    "marodin_portugal",
]


def tables_of(paper: str, folder: Path) -> dict[str, Table]:
    """Run a paper, and name each of its tables as the page's markers do."""
    module = importlib.import_module(f"papers.{paper}")
    return {f"{paper} {name}": table for name, table in module.tables(folder).items()}


def with_tables(page: str, tables: dict[str, Table]) -> str:
    """Put each table between its markers, in place of what is there."""
    for name, table in tables.items():
        marker = f"<!-- table: {name} -->"
        place = re.search(rf"{re.escape(marker)}\n((?:\|.*\n|\n)*)<!-- end of table -->", page)
        if place is None:
            raise ValueError(
                f"The page has no place for a table. Add the lines '{marker}' and '<!-- end of table -->'."
            )
        page = f"{page[: place.start(1)]}\n{table.markdown()}\n\n{page[place.end(1) :]}"
    return page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder that holds classics/, ready/ and brazil/")
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"default: all of {', '.join(PAPERS)}")
    arguments = parser.parse_args()
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder. Name the data's folder first, and then any papers.")
    if unknown := set(arguments.papers) - set(PAPERS):
        parser.error(f"There is no paper {', '.join(sorted(unknown))}. Choose from {', '.join(PAPERS)}.")
    for paper in arguments.papers or PAPERS:
        tables = tables_of(paper, arguments.data)
        for name, table in tables.items():
            print(f"{name}\n\n{table.markdown()}\n", flush=True)
        PAGE.write_text(with_tables(PAGE.read_text(encoding="utf-8"), tables), encoding="utf-8")


if __name__ == "__main__":
    main()
