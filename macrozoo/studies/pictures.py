"""A figure as an SVG file, and as the report's page holds it."""

import base64
import io
from typing import NamedTuple

from matplotlib import pyplot
from matplotlib.figure import Figure

from macrozoo.plots.svg import as_svg, has_hover

CSS_PIXELS_PER_INCH = 96
PNG_DPI = 130

LARGEST_SVG = 500_000
"""The page holds a PNG image of a figure whose SVG has more characters than this, and no hover text."""

LARGEST_SVG_WITH_HOVER = 5_000_000


class Picture(NamedTuple):
    """A figure on the page.

    Attributes:
        svg: The markup of a figure that has hover text, which works only within the page itself. Otherwise it is empty.
        image: For any other figure, a `data:` address that holds it.
        width: Its natural width in CSS pixels.
        height: Its natural height.
        caption: The sentences under it.
        file: The name of its SVG file, without the suffix.
    """

    svg: str
    image: str
    width: int
    height: int
    caption: str
    file: str


def draw(figure: Figure, caption: str, file: str, place: int) -> tuple[str, Picture]:
    """Return a figure's SVG text and its picture, and close it. Each figure of a page needs a `place` of its own."""
    svg = as_svg(figure, id_prefix=f"f{place}")
    inline = ""
    image = ""
    if has_hover(figure) and len(svg) <= LARGEST_SVG_WITH_HOVER:
        inline = svg
    elif len(svg) <= LARGEST_SVG:
        image = _data_address("image/svg+xml", svg.encode())
    else:
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=PNG_DPI)
        image = _data_address("image/png", png.getvalue())
    pyplot.close(figure)
    width = round(CSS_PIXELS_PER_INCH * figure.get_figwidth())
    height = round(CSS_PIXELS_PER_INCH * figure.get_figheight())
    return svg, Picture(inline, image, width, height, caption, file)


def _data_address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
