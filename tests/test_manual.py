"""The examples of the manual run. A page's Python blocks share their names, as the cells of a notebook do."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

# A block that needs a live service or other hardware follows a line "<!-- not run: the reason -->".
BLOCK = re.compile(r"^(?P<excuse><!-- not run: .+ -->\n+)?```python\n(?P<code>(?s:.*?))^```$", re.MULTILINE)


def examples(page):
    """The page's blocks of code, padded so that an error names the page's own line."""
    text = page.read_text(encoding="utf-8")
    blocks = [block for block in BLOCK.finditer(text) if not block["excuse"]]
    return ["\n" * text.count("\n", 0, block.start("code")) + block["code"] for block in blocks]


@pytest.mark.slow
@pytest.mark.filterwarnings("default::macrozoo.MacrozooWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for code in examples(page):
        exec(compile(code, str(page), "exec"), names)
