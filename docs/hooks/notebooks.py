"""Show each notebook as a page of the manual, with its stored outputs. Nothing is run."""

import base64
from pathlib import Path

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def _fenced(text: str, language: str) -> str:
    return f"```{language}\n{text.rstrip()}\n```"


def _page(path: Path) -> tuple[str, dict[str, bytes]]:
    """A notebook as Markdown, and its figures by file name."""
    parts = []
    figures: dict[str, bytes] = {}
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source)
            continue
        parts.append(_fenced(cell.source, "python"))
        for output in cell.outputs:
            shown = output.get("data", {})
            if "image/png" in shown:
                name = f"{path.stem}_{len(figures) + 1}.png"
                figures[name] = base64.b64decode(shown["image/png"])
                parts.append(f"![The figure that this code draws]({name})")
            elif "text/html" in shown:
                parts.append(shown["text/html"])
            else:
                parts.append(_fenced(output.get("text") or shown["text/plain"], "text"))
    parts.append(f"[Download this notebook]({path.name})")
    return "\n\n".join(parts), figures


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add each notebook's page, its figures and the notebook itself to the site."""
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        markdown, figures = _page(path)
        contents: dict[str, str | bytes] = {f"{path.stem}.md": markdown, path.name: path.read_bytes(), **figures}
        for name, content in contents.items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))
    return files
