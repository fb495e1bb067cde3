"""The manual lists every public name, and its examples run.

A page's Python blocks share their names, as the cells of a notebook do.
"""

import inspect
import re
from pathlib import Path

import pytest

import macrozoo as mz

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"

# A model has these methods for the library to call, and the reference leaves them off its page.
FOR_THE_LIBRARY = {"result_coords", "result_options", "data_groups", "from_result", "replicate"}
FOR_THE_LIBRARY |= {"scorable_rows", "predictive_densities", "null_residuals", "block_bootstrap"}

# A block that needs a live service or other hardware follows a line "<!-- not run: the reason -->".
BLOCK = re.compile(r"^(?P<excuse><!-- not run: .+ -->\n+)?```python\n(?P<code>(?s:.*?))^```$", re.MULTILINE)


def examples(page):
    """The page's blocks of code, padded so that an error names the page's own line."""
    text = page.read_text(encoding="utf-8")
    blocks = [block for block in BLOCK.finditer(text) if not block["excuse"]]
    return ["\n" * text.count("\n", 0, block.start("code")) + block["code"] for block in blocks]


def run_examples(page):
    names = {"__name__": "__main__"}
    for code in examples(page):
        exec(compile(code, str(page), "exec"), names)
    return names


def public_names():
    """Every public function and class, by its path in the package."""
    for module in (mz, mz.plots, mz.transforms, mz.inference):
        prefix = "macrozoo." if module is mz else f"macrozoo.{module.__name__.rpartition('.')[2]}."
        for name in module.__all__:
            if callable(getattr(module, name)):
                yield prefix + name, getattr(module, name)


def test_the_reference_lists_every_public_name_once():
    pages = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs/reference").glob("*.md"))
    listed = re.findall(r"^::: (\S+)$", pages, re.MULTILINE)
    assert [path for path, _ in public_names() if listed.count(path) != 1] == []


def undocumented_arguments(function):
    text = inspect.getdoc(function)
    arguments = [name for name in inspect.signature(function).parameters if name != "self"]
    return [name for name in arguments if not re.search(rf"^ +\**{name}:", text, re.MULTILINE)]


def test_every_public_function_documents_its_arguments_and_has_an_example():
    lacking = []
    for path, public in public_names():
        if inspect.isclass(public):
            continue
        text = inspect.getdoc(public)
        lacking += [f"{path}: {argument}" for argument in undocumented_arguments(public)]
        if "Returns:" not in text and inspect.signature(public).return_annotation is not None:
            lacking.append(f"{path}: what it returns")
        if ">>>" not in text:
            lacking.append(f"{path}: an example")
    assert lacking == []


def test_every_public_method_documents_its_arguments_and_a_models_has_an_example():
    lacking = []
    for path, public in public_names():
        if not inspect.isclass(public):
            continue
        for name in vars(public).keys() - FOR_THE_LIBRARY:
            method = getattr(public, name, None)
            if name.startswith("_") or not (inspect.isfunction(method) or inspect.ismethod(method)):
                continue
            lacking += [f"{path}.{name}: {argument}" for argument in undocumented_arguments(method)]
            if hasattr(public, "fit") and ">>>" not in inspect.getdoc(method):
                lacking.append(f"{path}.{name}: an example")
    assert lacking == []


@pytest.mark.slow
@pytest.mark.filterwarnings("default::macrozoo.MacrozooWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page) and page != TUTORIAL], ids=lambda p: p.stem)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)  # The test is that no block raises an error, or a warning that is not the package's own.


@pytest.mark.slow
def test_the_tutorial_finds_what_it_says_with_no_warning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = run_examples(TUTORIAL)
    table = found["table"]
    assert table.index[table["cumulative_pct_q95"] < 0].tolist() == ["Wyoming"]
    assert table.loc["Wyoming", "cumulative_pct"] == pytest.approx(-0.2, abs=0.05)
    assert found["average"].median().item() == pytest.approx(-0.05, abs=0.01)
    assert found["evidence"].loc[1, "probability"] > 0.99 and found["agreement"] > 0.9
