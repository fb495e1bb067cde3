"""A figure's SVG is reproducible, keeps text as text, and can share a page with others."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import macrozoo as mz
from macrozoo.plots.svg import as_svg, has_hover, set_hover

AWKWARD = '</svg><b>R&D</b> "url(#a)" id="b" 1.23456 São'


def sample():
    figure = Figure()
    axes = figure.subplots()
    axes.imshow(np.eye(2))
    axes.set_title(AWKWARD)
    (bar,) = axes.bar([0], [1], hatch="//")
    set_hover(bar, AWKWARD + "\x00")
    set_hover(axes.scatter([0, 1], [0, 1]), ["first", "second"])
    return figure


def texts(svg, tag):
    return [element.text for element in ElementTree.fromstring(svg).iterfind(f".//{{*}}{tag}")]


def test_the_same_figure_gives_the_same_text():
    svg = as_svg(sample())
    assert svg == as_svg(sample())
    assert svg.startswith("<svg")
    assert not re.search("<(metadata|style|script|a )", svg)


def test_labels_and_hover_texts_stay_as_typed():
    svg = as_svg(sample(), "one-")
    assert sorted(texts(svg, "title")) == [AWKWARD, "first", "second"]
    assert AWKWARD in texts(svg, "text")
    assert "<b>" not in svg


def test_every_id_has_the_prefix_and_every_reference_has_its_id():
    elements = list(ElementTree.fromstring(as_svg(sample(), "one-")).iter())
    ids = [element.get("id") for element in elements if element.get("id")]
    values = "\n".join(f"{name}={value}" for element in elements for name, value in element.items())
    references = re.findall(r"(?:href=|url\()#([\w-]+)", values)
    assert len(ids) >= 3  # There are a clipping path, a hatch and a marker at least.
    assert sorted(ids) == sorted(set(references))
    assert all(name.startswith("one-") for name in ids)


def test_the_figure_is_left_as_it_was():
    figure = sample()
    as_svg(figure)
    assert figure.axes[0].patches[0].get_gid() is None
    assert list(figure.axes[0].collections[0].get_urls()) == [None]


def test_only_a_figure_with_hover_text_has_hover():
    assert has_hover(sample())
    assert not has_hover(Figure())


@pytest.mark.parametrize("prefix", ["1st", "a b", 'a"', None])
def test_a_prefix_must_be_able_to_start_an_id(prefix):
    with pytest.raises(mz.InputError, match="id_prefix must start with a letter"):
        as_svg(Figure(), prefix)
