"""Figures as SVG text that can stand in a file or inside an HTML page, with text that shows under the pointer."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import matplotlib
from matplotlib.artist import Artist
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from macrozoo.errors import InputError

IMAGE_DPI = 150  # A heatmap's cells and a colour bar are images inside the SVG.

_HOVER_ATTRIBUTE = "macrozoo_hover"
_MARK = "macrozoo-hover-"
_SVG = "http://www.w3.org/2000/svg"
_XLINK = "http://www.w3.org/1999/xlink"
_NOT_ALLOWED_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def set_hover(artist: Artist, text: str | Sequence[str]) -> None:
    """Give an artist the text that `as_svg` shows under the pointer. A collection can have one for each member."""
    if not isinstance(text, str) and not isinstance(artist, Collection):
        raise InputError(f"Only a collection can have several hover texts. Give this {type(artist).__name__} one.")
    setattr(artist, _HOVER_ATTRIBUTE, [text] if isinstance(text, str) else list(text))


def has_hover(figure: Figure) -> bool:
    """Tell whether any part of a figure has hover text. A browser shows that only if the SVG is not in an `<img>`."""
    return bool(_artists_with_hover(figure))


def as_svg(figure: Figure, id_prefix: str = "") -> str:
    """Write a figure as SVG, in which a map shows each region's value under the pointer.

    Args:
        figure: Any Matplotlib figure. It stays open.
        id_prefix: The start of every id. Give each figure its own if several go inside one HTML page.

    Returns:
        One `<svg>` element, which is also a whole SVG file if it is saved as UTF-8. It is the same on every run, has
        no date, style sheet or script, and keeps labels as text that can be searched and edited.

    Raises:
        InputError: If `figure` is not a figure, or the prefix cannot start an id.

    Examples:
        >>> import macrozoo as mz
        >>> import pandas as pd
        >>> figure = mz.plots.choropleth(pd.Series({"CA": -0.5, "NV": -1.2}), mz.us_states().polygons)
        >>> mz.plots.as_svg(figure)[:4]
        '<svg'
    """
    if not isinstance(figure, Figure):
        raise InputError(f"figure must be a Matplotlib Figure, not a {type(figure).__name__}.")
    if not isinstance(id_prefix, str) or not re.fullmatch(r"([A-Za-z_][\w-]*)?", id_prefix, re.ASCII):
        raise InputError(
            f"id_prefix must start with a letter and hold only letters, digits, '-' and '_', unlike {id_prefix!r}."
        )
    with _hover_marked(figure) as hover_texts:
        root = _drawn(figure)
    _add_titles(root, hover_texts)
    _rename_ids(root, id_prefix)
    _drop_style_sheet(root)
    _shorten(root)
    return _NOT_ALLOWED_IN_XML.sub("", ElementTree.tostring(root, encoding="unicode"))


def _artists_with_hover(figure: Figure) -> list[Artist]:
    return figure.findobj(lambda artist: hasattr(artist, _HOVER_ATTRIBUTE))


@contextmanager
def _hover_marked(figure: Figure) -> Iterator[dict[str, str]]:
    """Mark for a while what has hover text, and yield the text of each mark.

    Matplotlib cannot write a `<title>`. It does write an id for an artist, and a link for each member of a collection,
    so those carry the marks.
    """
    texts: dict[str, str] = {}

    def new_mark(text: str) -> str:
        mark = f"{_MARK}{len(texts)}"
        texts[mark] = text
        return mark

    with ExitStack() as restore:
        for artist in _artists_with_hover(figure):
            hover = getattr(artist, _HOVER_ATTRIBUTE)
            if isinstance(artist, Collection) and len(hover) != 1:
                restore.callback(artist.set_urls, artist.get_urls())  # type: ignore[arg-type]
                artist.set_urls([new_mark(text) for text in hover])
            else:
                restore.callback(artist.set_gid, artist.get_gid())  # type: ignore[arg-type]
                artist.set_gid(new_mark(hover[0]))
        yield texts


def _drawn(figure: Figure) -> Element:
    """Have Matplotlib draw the figure, and parse its SVG into elements that have plain names."""
    font = FontProperties(family=["sans-serif"]).get_name()
    file = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.image_inline": True, "font.sans-serif": [font, "Arial"]}):
        figure.savefig(file, format="svg", dpi=IMAGE_DPI, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    root = ElementTree.fromstring(_NOT_ALLOWED_IN_XML.sub("", file.getvalue()))
    for element in root.iter():
        element.tag = element.tag.removeprefix(f"{{{_SVG}}}")
        element.attrib = {name.replace(f"{{{_XLINK}}}", "xlink:"): value for name, value in element.items()}
    root.set("xmlns", _SVG)
    root.set("xmlns:xlink", _XLINK)
    return root


def _add_titles(root: Element, texts: dict[str, str]) -> None:
    """Turn each mark into a `<title>`. The pointer passes through all else, such as a name or hatching on a map."""
    if not texts:
        return
    root.set("pointer-events", "none")
    for parent in list(root.iter()):
        for place, element in enumerate(parent):
            mark = element.get("xlink:href" if element.tag == "a" else "id")
            if mark not in texts:
                continue
            title = Element("title")
            title.text = texts[mark]
            if element.tag == "a":
                shape = element[0]
                shape.insert(0, title)
                parent[place] = shape
                parent.set("pointer-events", "visiblePainted")
            else:
                element.insert(0, title)
                element.set("pointer-events", "visiblePainted")


def _rename_ids(root: Element, prefix: str) -> None:
    """Number the ids that something refers to, in place of Matplotlib's random ones, and drop the others."""
    new_ids: dict[str, str] = {}

    def renamed(reference: re.Match[str]) -> str:
        return new_ids.setdefault(reference[0], f"{prefix}i{len(new_ids)}")

    for element in root.iter():
        for name, value in element.items():
            if name == "xlink:href":
                element.set(name, re.sub(r"(?<=^#).+", renamed, value))
            elif "url(#" in value:
                element.set(name, re.sub(r"(?<=url\(#)[^)]+", renamed, value))
    for element in root.iter():
        old_id = element.attrib.pop("id", None)
        if old_id in new_ids:
            element.set("id", new_ids[old_id])


def _drop_style_sheet(root: Element) -> None:
    """Move Matplotlib's one rule to the root, since a style sheet inside a page would apply to all of that page."""
    for definitions in root.findall("defs[style]"):
        root.remove(definitions)
    root.set("stroke-linejoin", "round")
    root.set("stroke-linecap", "butt")


def _shorten(root: Element) -> None:
    """Drop the indentation, and the digits of a path beyond a hundredth of a point."""
    for element in root.iter():
        element.tail = None
        if element.tag not in ("text", "tspan", "title"):
            element.text = None
        if "d" in element.attrib:
            path = re.sub(r"(?<=\.\d\d)\d+", "", element.attrib["d"])
            element.set("d", re.sub(r"\s*([MLQCz])\s*", r"\1", path).strip())
        if element.tag == "g":
            _share_style(element)


def _share_style(group: Element) -> None:
    """State once, on a group of paths, the clipping and the style that all of them have."""
    if len(group) < 2 or group.keys() not in ([], ["pointer-events"]) or any(child.tag != "path" for child in group):
        return
    clips = {path.get("clip-path") for path in group}
    if len(clips) == 1 and None not in clips:
        for path in group:
            group.set("clip-path", path.attrib.pop("clip-path"))

    styles = [path.attrib.pop("style", "").split("; ") for path in group]
    inherited = [rule for rule in styles[0] if rule.startswith(("fill", "stroke"))]
    shared = [rule for rule in inherited if all(rule in style for style in styles)]
    if shared:
        group.set("style", "; ".join(shared))
    for path, style in zip(group, styles, strict=True):
        own = "; ".join(rule for rule in style if rule not in shared)
        if own:
            path.set("style", own)
