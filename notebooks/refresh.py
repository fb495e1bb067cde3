"""Run notebooks again, and store them in place with outputs that are fit to publish.

    python notebooks/refresh.py                              # all of them
    python notebooks/refresh.py notebooks/passthrough.ipynb  # only these

A notebook that fails is left as it was. The findings do not update, so read each one against the new outputs.
"""

import argparse
import re
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat
from nbformat import NotebookNode

FOLDER = Path(__file__).parent
SECONDS_FOR_A_CELL = 900
LONGEST_HTML = 20_000  # This is in characters. A table of a screenful is shorter, and an ArviZ result far longer.

# Python prints a warning as "path:line: Category: message", and then the line of code that caused it.
WARNING = re.compile(r"^.*?:\d+: (?P<category>\w*Warning): (?P<message>.*)$", re.MULTILINE)


def run(notebook: NotebookNode) -> None:
    """Run every cell, in an empty folder so that the files which a notebook writes are thrown away."""
    with tempfile.TemporaryDirectory() as folder:
        client = nbclient.NotebookClient(
            notebook, timeout=SECONDS_FOR_A_CELL, record_timing=False, resources={"metadata": {"path": folder}}
        )
        client.execute()


def clean(notebook: NotebookNode) -> list[str]:
    """Remove what belongs to this machine or this run, and return the warnings that were removed.

    Of the error stream, which carries progress bars and paths, only the text of macrozoo's own warnings is kept. Those
    are cautions about the results, so the reader should see them.
    """
    removed = []
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        cell.metadata.pop("execution", None)  # This holds the times at which the cell ran.
        cautions = []
        results = []
        for output in cell.outputs:
            if output.get("name") == "stderr":
                own, others = _split_warnings(output.text)
                cautions += own
                removed += others
            elif not _is_widget(output):
                _drop_long_html(output)
                results.append(output)
        if cautions:
            text = "\n".join(dict.fromkeys(cautions)) + "\n"
            results.insert(0, nbformat.v4.new_output("stream", name="stderr", text=text))
        cell.outputs = results
    notebook.metadata.pop("widgets", None)
    return removed


def _split_warnings(stream: str) -> tuple[list[str], list[str]]:
    """List macrozoo's warnings and all others, without the paths that Python puts before them."""
    own = []
    others = []
    for match in WARNING.finditer(stream):
        warning = f"{match['category']}: {match['message']}"
        if match["category"] == "MacrozooWarning":
            own.append(warning)
        else:
            others.append(warning)
    return own, others


def _is_widget(output: NotebookNode) -> bool:
    """Recognise a widget, which is how a progress bar is shown where ipywidgets is installed."""
    return "application/vnd.jupyter.widget-view+json" in output.get("data", {})


def _drop_long_html(output: NotebookNode) -> None:
    """Leave only the plain text of an output whose HTML is too long."""
    forms = output.get("data", {})
    if len(forms.get("text/html", "")) > LONGEST_HTML:
        del forms["text/html"]


def refresh(path: Path) -> None:
    """Run one notebook, clean it and write it back."""
    notebook = nbformat.read(path, as_version=4)
    run(notebook)
    for warning in clean(notebook):
        print(f"{path.name} does not store this: {warning}", file=sys.stderr)
    nbformat.write(notebook, path)
    print(f"{path.name} is refreshed, and takes {path.stat().st_size // 1000} kB.")


def main() -> None:
    """Refresh the notebooks that the command line names, or else all of them."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("notebooks", nargs="*", type=Path, help="The notebooks to refresh. The default is all.")
    paths = parser.parse_args().notebooks or sorted(FOLDER.glob("*.ipynb"))
    for path in paths:
        if not path.is_file():
            parser.error(f"There is no notebook {path}.")
    for path in paths:
        refresh(path)


if __name__ == "__main__":
    main()
