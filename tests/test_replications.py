"""The page of replications shows what its script gives today, for the papers that need no simulation."""

import importlib
from pathlib import Path

import pytest


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module("replications")


@pytest.mark.filterwarnings("ignore:The instrument of the shock 'A[PC]ITR' is weak")
@pytest.mark.filterwarnings("ignore:The instrument 'm_[PC]I' rests on")
@pytest.mark.parametrize("paper", ["gertler_karadi", "mertens_ravn", "blanchard_quah", "stock_watson"])
def test_the_page_is_current(script, shared, paper):
    page = script.PAGE.read_text(encoding="utf-8")
    tables = script.tables_of(paper, shared)
    assert len(tables) == page.count(f"<!-- table: {paper} ") > 0
    assert script.with_tables(page, tables) == page, f"Run benchmarks/replications.py for {paper}."


def test_a_table_replaces_only_what_is_between_its_markers(script):
    page = "Before\n<!-- table: one -->\n{}<!-- end of table -->\n\n| Typed |\n"
    page += "<!-- table: two -->\n| Kept |\n<!-- end of table -->\n"
    table = script.Table(["Figure", "Ours"], [["F", "2"]])
    written = script.with_tables(page.format("\n| Old |\n\n"), {"one": table})
    assert written == page.format("\n| Figure | Ours |\n| --- | --- |\n| F | 2 |\n\n")
    with pytest.raises(ValueError, match="<!-- table: three -->"):
        script.with_tables(page, {"three": table})
