"""The notebooks run, and what they store is fit to be a page of the manual."""

import json
import re
import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "notebooks"
each_notebook = pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)

# This finds /tmp/cell.py and C:\Users, and passes over 1/2, and/or, </td> and https://example.org/page.
ABSOLUTE_PATH = re.compile(r"(?<![\w:/<)])/[\w.-]+/[\w.-]+|\b[A-Za-z]:\\\w+")
RELATIVE_LINK = re.compile(r"\]\((?!https?://|#)")


def cells_of(path):
    """Read the notebook as plain JSON, so that the quick tests need nothing from Jupyter."""
    return json.loads(path.read_text("utf-8"))["cells"]


def outputs_of(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def has_figure(outputs):
    return any("image/png" in output.get("data", {}) for output in outputs)


def text_of(output):
    forms = output.get("data", {})
    return "".join([*output.get("text", ""), *forms.get("text/plain", ""), *forms.get("text/html", "")])


@each_notebook
def test_notebook_opens_with_a_question_and_ends_on_a_finding(path):
    cells = cells_of(path)
    assert cells[0]["cell_type"] == cells[-1]["cell_type"] == "markdown"
    assert re.match(r"# .+\n\n\*\*Question\.\*\* .+\?", "".join(cells[0]["source"]))
    assert "".join(cells[-1]["source"]).startswith("**Finding.** ")

    prose = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    assert len(re.findall(r"^# ", prose, re.MULTILINE)) == 1
    assert not RELATIVE_LINK.search(prose)


@each_notebook
def test_notebook_stores_the_clean_outputs_of_one_whole_run(path):
    cells = cells_of(path)
    counts = [cell["execution_count"] for cell in cells if cell["cell_type"] == "code"]
    assert counts == list(range(1, len(counts) + 1)), "Run it again with python notebooks/refresh.py."
    assert not any("execution" in cell["metadata"] for cell in cells)

    outputs = outputs_of(cells)
    assert has_figure(outputs)
    for output in outputs:
        assert output["output_type"] != "error"
        assert not ABSOLUTE_PATH.search(text_of(output))
        if output.get("name") == "stderr":
            assert all(line.startswith("MacrozooWarning: ") for line in text_of(output).splitlines())
    assert path.stat().st_size < 400_000


def test_cleaning_keeps_only_results_and_cautions():
    pytest.importorskip("nbclient")
    from nbformat import v4

    stream = (
        "/home/ana/lib/other.py:21: FutureWarning: This will change.\n  import other\n"
        "\rsample: 50%|#####     | 5/10 [00:01<00:01]\n"
        "C:\\Users\\ana\\1.py:7: MacrozooWarning: LOO is unreliable: k is high.\n  mz.compare(fits)\n"
        "/tmp/kernel/2.py:8: MacrozooWarning: The sample is short.\n  model.fit()\n"
    )
    assert len(ABSOLUTE_PATH.findall(stream)) == 3
    outputs = [
        v4.new_output("stream", name="stderr", text=stream),
        v4.new_output("display_data", {"application/vnd.jupyter.widget-view+json": {}, "text/plain": "0%"}),
        v4.new_output("display_data", {"text/plain": "long", "text/html": "<p>" * 10_000}),
        v4.new_output("display_data", {"text/plain": "short", "text/html": "<p>"}),
    ]
    cell = v4.new_code_cell(outputs=outputs, metadata={"execution": {"started": "noon"}})

    clean = runpy.run_path(str(FOLDER / "refresh.py"))["clean"]
    assert clean(v4.new_notebook(cells=[cell])) == ["FutureWarning: This will change."]
    assert [text_of(output) for output in cell.outputs] == [
        "MacrozooWarning: LOO is unreliable: k is high.\nMacrozooWarning: The sample is short.\n",
        "long",
        "short<p>",
    ]
    assert not cell.metadata


@pytest.mark.slow
@each_notebook
def test_notebook_runs_and_draws(path, monkeypatch):
    import nbformat

    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    runpy.run_path(str(FOLDER / "refresh.py"))["run"](notebook)
    assert has_figure(outputs_of(notebook.cells))
