"""The frame that every study fills: the opening, labels and units, and the files beside the page."""

import json
import shutil
import subprocess
import types
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from browser import assert_nothing_overflows, opened, shown_rows
from bs4 import BeautifulSoup
from matplotlib import pyplot
from pypdf import PdfReader
from study_runs import lead_figure

import macrozoo as mz
from macrozoo.plots.svg import set_hover
from macrozoo.results.mixing import Verdict
from macrozoo.studies import StudyFile, latex

AWKWARD = "</script><b>$a_1$ & 5% #{x} \\input ~^"
EFFECTS = pd.DataFrame({"effect": [-0.123456789, 4.44e-05]}, pd.Index(["CA", "11"], name="region"))


def run(folder, fill, settings="", schema=StudyFile):
    """Run a study whose whole work is `fill(report)`, and return what the run says and its parsed page."""
    module = types.ModuleType("framed")
    module.Study = schema
    module.run = lambda study, report: fill(report)
    mz.register_study("framed", module)
    (folder / "study.toml").write_text(f'study = "framed"\n{settings}', "utf-8")
    said = mz.run_study(folder / "study.toml", folder, progress=False)
    return said, BeautifulSoup((folder / "report.html").read_text("utf-8"), "html.parser")


def line(hover="", size=(3, 2)):
    figure, axes = pyplot.subplots(figsize=size)
    [drawn] = axes.plot([0, 1])
    if hover:
        set_hover(drawn, hover)
    return figure


def texts(soup, selector):
    return [element.text.strip() for element in soup.select(selector)]


def svg_texts(file):
    return [element.text for element in ElementTree.parse(file).findall(".//{*}text")]


def files(folder, pattern):
    return sorted(file.relative_to(folder).as_posix() for file in folder.glob(pattern))


def test_the_opening_has_the_finding_then_the_trust_then_one_figure(tmp_path):
    def fill(report):
        report.section("Maps")
        report.figure(line(), "An ordinary figure.")
        report.figure(line(), "The lead.", lead=True)
        report.figure(line(), "A second lead.", lead=True)
        report.findings.append("Output changes by −1.")
        report.trust.append("The sample is short.")
        report.verdicts.append(Verdict(True, "They have mixed."))
        report.cautions.append("Mind the gap.")

    said, soup = run(tmp_path, fill, 'title = "A title"')
    in_order = [
        "A title",
        "by −1.",
        "How far to trust it",
        "is short.",
        "have mixed.",
        "the gap.",
        "Figure 1. The lead.",
    ]
    places = [soup.header.text.index(words) for words in in_order]
    assert places == sorted(places)
    assert texts(soup, "main .picture b") == ["Figure 2.", "Figure 3."]
    assert "The lead." not in soup.main.text and "A second lead." in soup.main.text
    assert lead_figure(tmp_path) == "section1_2"
    assert not soup.select(".alarm")
    assert said == "Output changes by -1.\nThe sample is short.\nCaution: Mind the gap."


def test_unmixed_chains_are_announced_before_the_finding(tmp_path):
    def fill(report):
        report.findings.append("Output falls.")
        report.verdicts += [Verdict(True, "One model is fine."), Verdict(False, "R-hat reaches 2.")]
        report.cautions += ["Mind the gap.", "R-hat reaches 2. Take more draws."]

    _, soup = run(tmp_path, fill)
    assert soup.header.text.index("Do not rely") < soup.header.text.index("Output falls.")
    assert texts(soup, ".trust .failed span") == ["R-hat reaches 2. Take more draws."]
    assert texts(soup, ".trust .caution span") == ["Mind the gap."]


def test_labels_reach_the_page_and_latex_but_not_the_csv_file(tmp_path):
    def fill(report):
        report.table("effects", EFFECTS.assign(gdp=1, mean=2), "Effects.", headings={"mean": "Posterior mean"})
        report.table("lags", pd.DataFrame({"x": [1]}, pd.Index([11], name="lags")), "Lags.")
        report.findings.append(
            "|".join([report.label("gdp"), report.unit("gdp"), report.label("m1"), report.unit("m1")])
        )

    settings = 'labels = { CA = "California", 11 = "Rondônia", gdp = "Output", mean = "A series" }\nunits.gdp = "US$"'
    said, soup = run(tmp_path, fill, settings)
    assert said == "Output|US$|m1|"
    assert texts(soup, "#table-1 th") == ["region", "effect", "Output", "Posterior mean"]
    assert texts(soup, "#table-1 td") == ["California", "−0.123", "1", "2", "Rondônia", "0.000", "1", "2"]
    assert texts(soup, "#table-2 td") == ["11", "1"]
    assert texts(soup, "#table-3 tr:nth-child(3) td") == ["gdp", "Output", "US$"]
    assert r"California & $-$0.123 & 1 & 2 \\" in (tmp_path / "tables/effects.tex").read_text("utf-8")
    in_full = ["region,effect,gdp,mean", "CA,-0.123456789,1,2", "11,4.44e-05,1,2"]
    assert (tmp_path / "tables/effects.csv").read_text().splitlines() == in_full


def test_labels_reach_titles_ticks_and_legends_but_not_codes_or_numbers(tmp_path):
    def fill(report):
        figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 2))
        left.set_title("gdp", loc="left")
        left.plot([10, 12], [0, 1], label="rate")
        left.set_xticks([10, 11, 12])
        left.text(11, 0.5, "CA")
        left.legend()
        right.barh(["CA", "11"], [1, 2])
        report.figure(figure, "Panels.", name="panels")
        report.figure(mz.plots.ranking(pd.DataFrame({"x": {"_a$": 1.0, "NV": 2.0}}), "x"), "Rows.", name="rows")

    labels = 'gdp = "Output", rate = "Policy rate", CA = "California", 11 = "Rondônia", "_a$" = "From $1 to $2"'
    said, _ = run(tmp_path, fill, f"labels = {{ {labels} }}")
    assert said == ""
    drawn = svg_texts(tmp_path / "figures/panels.svg")
    assert {"Output", "Policy rate", "California", "Rondônia"} <= set(drawn)
    assert [drawn.count(name) for name in ["gdp", "rate", "CA", "11"]] == [0, 0, 1, 1]
    assert {"From $1 to $2", "NV"} <= set(svg_texts(tmp_path / "figures/rows.svg"))


def test_long_labels_of_neighbouring_panels_do_not_touch(tmp_path):
    figure = mz.plots.series(pd.DataFrame(np.eye(8), columns=list("abcdefgh")))
    words = "Real personal income per head in the manufacturing sector"
    settings = "\n".join(f'labels.{name} = "{words}"' for name in "abcdefgh")
    run(tmp_path, lambda report: report.figure(figure, "Series."), settings)
    figure.draw_without_rendering()
    first, second = (axes.title for axes in figure.axes[:2])
    assert first.get_text().split() == words.split()
    assert 0 < first.get_window_extent().x0 < first.get_window_extent().x1 < second.get_window_extent().x0


def test_a_key_that_matches_nothing_gets_a_caution(tmp_path):
    def fill(report):
        report.csv("effects", EFFECTS.assign(inflation=1))

    said, soup = run(tmp_path, fill, 'labels = { ca = "California", 11 = "RO", zzz = "Z" }\nunits.inflaton = "%"')
    assert said.splitlines() == [
        "Caution: The key 'ca' in [labels] matches no name in this run. Did you mean 'CA'?",
        "Caution: The key 'zzz' in [labels] matches no name in this run. Check its spelling, or remove it.",
        "Caution: The key 'inflaton' in [units] matches no name in this run. Did you mean 'inflation'?",
    ]
    assert len(soup.select(".trust .caution")) == 3


def test_a_name_that_only_the_saved_result_holds_is_no_typo(tmp_path, macro):
    estimate = mz.SVAR(macro, 1).estimate()
    said, _ = run(
        tmp_path, lambda report: report.save(estimate, "estimate"), f'labels.{macro.columns[0]} = "The first"'
    )
    assert said == ""


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('units = "percent"', r"units: this must be a table.*put it in \[model\]"),
        ("labels.CA = 3", "labels: the value of 'CA' must be text"),
        ('labels.St.Louis = "x"', "'St' holds a table.*in quotes"),
        ('label.CA = "x"', "did you mean 'labels'"),
    ],
)
def test_a_wrong_table_of_labels_or_units_is_refused(tmp_path, settings, message):
    with pytest.raises(mz.InputError, match=message):
        run(tmp_path, print, settings)


def test_a_study_keeps_its_own_keys_called_labels_and_units(tmp_path):
    class Study(StudyFile):
        units: str = "percent"
        labels: dict[str, int] = {}

    said, soup = run(tmp_path, lambda report: report.table("effects", EFFECTS, "Effects."), "labels.CA = 3", Study)
    assert said == ""
    assert texts(soup, "#table-1 td")[0] == "CA"
    assert {"units", "percent", "labels.CA"} <= set(texts(soup, "#table-2 td"))


def test_a_study_keeps_its_own_methods_called_labels_and_units(tmp_path):
    class Study(StudyFile):
        @property
        def labels(self):
            return "My labels."

        def units(self):
            return "My units."

    said, _ = run(
        tmp_path, lambda report: report.findings.extend([report.study.labels, report.study.units()]), "", Study
    )
    assert said == "My labels.\nMy units."


def fill_a_cell(report):
    name = f"series{report.study.sampler.seed}"
    report.summary = pd.Series({"CA": -1.0, "NV": 2.0 * report.study.sampler.seed}, name="effect")
    report.table("effects", EFFECTS.rename(columns={"effect": name}), "Effects.")
    report.figure(line(), "A line.", name=name)


def test_a_grid_labels_its_results_and_cautions_once_of_keys_that_no_cell_uses(tmp_path):
    settings = 'grid.sampler.seed = [1, 2]\nlabels = { CA = "California", series2 = "Second", serie1 = "First" }'
    said, _ = run(tmp_path, fill_a_cell, settings)
    assert [line for line in said.splitlines() if line.startswith("Caution")] == [
        "Caution: The key 'serie1' in [labels] matches no name in this run. Did you mean 'series1'?"
    ]
    assert "California" in svg_texts(tmp_path / f"figures/{lead_figure(tmp_path)}.svg")


def test_obsolete_figures_and_latex_tables_are_removed_unless_they_were_changed(tmp_path):
    run(tmp_path, fill_a_cell, "grid.sampler.seed = [1, 2, 3]")
    listed = json.loads((tmp_path / "cells/2/.written.json").read_text())
    assert list(listed) == ["figures/series2.svg", "report.html", "tables/effects.csv", "tables/effects.tex"]
    (tmp_path / "cells/3/figures/series3.svg").write_text("mine")

    run(tmp_path, fill_a_cell, "grid.sampler.seed = [4]")
    assert files(tmp_path, "cells/*/figures/*") == ["cells/1/figures/series4.svg", "cells/3/figures/series3.svg"]
    assert files(tmp_path, "cells/[23]/*") == ["cells/3/figures"]

    run(tmp_path, lambda report: report.csv("effects", EFFECTS))
    assert files(tmp_path, "tables/*") == ["tables/effects.csv"]
    assert not (tmp_path / "figures").exists()


def test_a_file_in_the_place_of_the_folder_of_figures_stops_the_run_before_anything_is_replaced(tmp_path):
    (tmp_path / "figures").write_text("mine")
    with pytest.raises(mz.InputError, match="Cannot make the folder .*figures"):
        run(tmp_path, fill_a_cell)
    assert not (tmp_path / "report.html").exists() and (tmp_path / "figures").read_text() == "mine"


def test_names_of_files_stay_in_their_folder_and_apart(tmp_path):
    def fill(report):
        for name in ["../São Paulo", "são paulo", "CON", "?", "x" * 300]:
            report.figure(line(), "A line.", name=name)
        report.table("../a b", EFFECTS, "Effects.")
        for title in ["Why so?", 1999]:
            report.section(title)
            report.figure(line(), "A line.")

    run(tmp_path, fill)
    stems = {file.stem for file in tmp_path.glob("figures/*")}
    assert stems == {"São_Paulo", "são_paulo_2", "CON_2", "figure", "x" * 60, "section2_1", "section3_1"}
    assert files(tmp_path, "tables/*") == ["tables/.._a b.csv", "tables/.._a b.tex"]


def test_a_figure_is_inline_if_it_has_hover_text_and_a_png_if_it_is_dense(tmp_path):
    def fill(report):
        report.figure(line(AWKWARD), "One.")
        report.figure(line("Another"), "Two.")
        report.figure(line(), "Three.")
        figure, axes = pyplot.subplots()
        axes.plot(*np.random.default_rng(0).random((2, 8000)), "o")
        report.figure(figure, "Four.")

    _, soup = run(tmp_path, fill)
    assert texts(soup, "svg title") == [AWKWARD, "Another"]
    assert [image["src"].partition(";")[0] for image in soup.select("img")] == ["data:image/svg+xml", "data:image/png"]
    ids = [element["id"] for element in soup.select("[id]")]
    assert len(ids) == len(set(ids))
    assert len(files(tmp_path, "figures/*.svg")) == 4


def test_latex_is_escaped():
    assert latex.escaped("The paper's 'rate'") == "The paper's `rate'"
    assert latex.escaped("[a_1] & $5%\n\\x{} <λ²--") == (
        r"{[}a\_1{]} \& \$5\% \textbackslash{}x\{\} \textless{}\ensuremath{\lambda}\textsuperscript{2}-{}-"
    )


ROWS = 5000
VALUES = np.random.default_rng(0).normal(size=ROWS) * np.resize([1, 1e-6], ROWS)  # Half are shown as zero.
VALUES[[3, 700]] = np.nan
LONG = pd.DataFrame({"Change": VALUES}, pd.Index([f"R{row}" for row in range(ROWS)], name="Region"))
WIDE = pd.DataFrame(
    np.random.default_rng(1).normal(size=(70, 24)) * 1000,
    pd.Index([AWKWARD, "[first]", "* São Paulo χ²", "W" * 90, *(f"Row {row}" for row in range(66))], name="Place"),
    [f"Contemporaneous coefficient {place}" for place in range(24)],
)


def fill_with_extremes(report):
    report.findings.append(AWKWARD + "x" * 300)
    report.trust.append(AWKWARD)
    report.section(AWKWARD)
    report.figure(line(AWKWARD, size=(20, 3)), AWKWARD, lead=True)
    report.figure(line(size=(5, 30)), "A tall figure.")
    report.table("wide", WIDE, AWKWARD)
    report.table("empty", WIDE.iloc[:0, :2], "No rows.")


@pytest.mark.slow
def test_five_thousand_rows_fold_and_sort_by_their_true_values(tmp_path):
    run(tmp_path, lambda report: report.table("long", LONG, "Changes."))
    assert (tmp_path / "report.html").stat().st_size < 4e5
    with opened(tmp_path) as page:
        table = page.locator("#table-1")
        region, change = table.locator("th").all()

        def regions():
            return [row[0] for row in shown_rows(table)[0]]

        change.click()
        assert regions() == list(LONG["Change"].nsmallest(10).index)
        table.locator(".fold").click()
        assert table.locator(".fold").get_attribute("aria-expanded") == "true"
        assert regions() == list(LONG.sort_values("Change", kind="stable").index)
        change.locator("button").press("Enter")
        assert change.get_attribute("aria-sort") == "descending"
        assert regions() == list(LONG.sort_values("Change", ascending=False, kind="stable").index)

        table.locator(".fold").click()
        region.locator("button").press("Space")
        region.click()
        assert change.get_attribute("aria-sort") is None
        assert regions() == list(LONG.index[:-11:-1])
        region.click()
        assert regions() == list(LONG.index[:10])


@pytest.mark.slow
def test_extreme_tables_and_figures_fit_the_screen_and_the_paper(tmp_path):
    run(tmp_path, fill_with_extremes, f"title = '{AWKWARD}'")
    with opened(tmp_path) as page:
        assert page.title() == page.inner_text("h1") == page.inner_text("#s1") == AWKWARD
        assert_nothing_overflows(page)
        table = page.locator("#table-1")
        table.locator("th").last.click()
        parts = shown_rows(table)
        assert len(parts) > 1 and sum(len(part[0]) - 1 for part in parts) == 24
        for part in parts:
            assert [row[0] for row in part] == list(WIDE.iloc[:, -1].nsmallest(10).index)
        page.pdf(path=tmp_path / "report.pdf", format="A4")

    sheets = [sheet.extract_text() for sheet in PdfReader(tmp_path / "report.pdf").pages]
    assert sum(sheet.count("Row ") for sheet in sheets) == 66 * len(parts)
    for sheet in sheets:
        assert "Row " not in sheet or "Contemporaneous" in sheet

    with opened(tmp_path, scripts=False) as page:
        assert page.locator("#table-1 tbody tr:visible").count() == 70 * len(parts)
        assert page.locator("button:visible").count() == 0


@pytest.mark.slow
@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="there is no pdflatex on the PATH")
def test_latex_tables_compile_within_the_margins(tmp_path):
    def fill(report):
        report.table("wide", WIDE.drop(index="W" * 90), AWKWARD)
        report.table("empty", WIDE.iloc[:0, :2], "No rows.")

    run(tmp_path, fill)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{array,booktabs,longtable}"
        r"\begin{document}\input{tables/wide}\input{tables/empty}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert log.returncode == 0, log.stdout
    assert "Overfull" not in log.stdout
    printed = "".join(sheet.extract_text() for sheet in PdfReader(tmp_path / "paper.pdf").pages)
    assert "</script><b>" in printed.replace(" ", "") and "[first]" in printed.replace("ﬁ", "fi")
    assert "Table 2: No rows." in printed and "Continued." in printed
