"""The frame in Portuguese: the page, its tables and LaTeX files, and the cautions that the frame gives."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from browser import assert_works_in_a_browser
from english import english_words_in
from helpers import command
from test_report import files, line, run, texts
from test_report_numbers import column

import macrozoo as mz
from macrozoo.errors import warn
from macrozoo.language import Phrase, say, speaking
from macrozoo.studies import StudyFile, sources
from macrozoo.studies.rewording import reworded

PORTUGUESE = 'language = "pt"\n'
VALUES = pd.DataFrame(np.random.default_rng(0).normal(size=(3, 20)) * 900).add_prefix("Coeficiente ")


def fill_the_frame(report):
    apart = xr.DataArray(np.random.default_rng(0).normal(size=(2, 50)) + [[0], [3]], dims=["chain", "draw"])
    report.findings.append(Phrase("They all give the same numbers."))
    report.trust.append(Phrase("The sign is uncertain"))
    report.table(
        "larga",
        VALUES.rename_axis("Linha").assign(Sim=True),
        Phrase("Continued."),
        headings={"Sim": Phrase("Finished")},
    )
    report.table("alta", pd.DataFrame(index=pd.RangeIndex(1200, name="Linha")), "Linhas.")
    report.section(Phrase("The specifications"), Phrase("Each row is one specification."))
    report.figure(line(), Phrase("Continued."), lead=True)
    report.diagnostics({"x": apart}, labels={"x": Phrase("horizon")})
    sources.without_text(pd.DataFrame({"a": [1.0], "b": ["c"]}), sources.THE_SOURCE)
    sources.pick(pd.DataFrame({"SP": [1.0], "São Paulo": [2.0]}), ["SP"], sources.THE_SOURCE)


def test_the_whole_frame_is_in_portuguese_and_its_files_are_those_of_the_english(tmp_path):
    labels = "".join(f'labels.k{key} = "Rótulo"\n' for key in range(6)) + 'units.sim = "%"\n'
    for language in ("en", "pt"):
        (tmp_path / language).mkdir()
        said, soup = run(tmp_path / language, fill_the_frame, f'language = "{language}"\n{labels}')
    assert english_words_in(tmp_path / "pt") == []
    assert soup.html["lang"] == "pt-BR"
    assert texts(soup, "main h2") == ["Resultados", "As especificações", "Diagnósticos", "Configurações"]
    assert texts(soup, "button.fold") == ["Mostrar todas as 1.200 linhas"]
    assert texts(soup, "#table-1 tbody tr:first-child td")[:2] == ["0", "113"]
    assert said.startswith("Todas dão os mesmos números.\nO sinal é incerto\nAtenção: Os sorteios não se estabilizaram")
    assert "Atenção: Ao ler a fonte, ficou de fora o que não contém números: 'b'." in said
    assert len(soup.select(".trust .failed")) == 1 and "Aumente" in soup.select_one(".trust .failed").text

    latex = (tmp_path / "pt/tables/larga.tex").read_text("utf-8")
    assert all(words in latex for words in ["Esta tabela requer", "Continuação.", "As mesmas linhas", "& sim "])
    assert files(tmp_path / "pt", "*/*") == files(tmp_path / "en", "*/*")
    for table in files(tmp_path / "pt", "tables/*.csv"):
        assert (tmp_path / "pt" / table).read_bytes() == (tmp_path / "en" / table).read_bytes()


def test_the_search_for_english_finds_words_and_points_and_passes_over_names(tmp_path):
    def fill(report):
        report.text("Veja model.lags, 'rate', [labels], Share of jobs, IN, tables/mean.csv, 1.234,5 e 12.000.")
        report.text("A queda of 0.25, 1,234.5 ou 4e-05.")
        figure = line("Mean")
        figure.suptitle("Título 10.25")
        report.figure(figure, "Linha.", name="shock")
        report.label("x")

    run(tmp_path, fill, PORTUGUESE + 'labels.x = "Share of jobs"')
    on_the_page = [f"report.html: {slip}" for slip in ["of", "0.25", "1,234.5", "4e-05"]]
    found = [slip.partition(" in «")[0] for slip in english_words_in(tmp_path)]
    assert found == [*on_the_page, "shock.svg: Mean", "shock.svg: 10.25"]
    assert len(english_words_in(tmp_path, allowed=["Mean"])) == 5


class Titled(StudyFile):
    title: str = Phrase("The specifications")


@pytest.mark.parametrize(
    ("settings", "title"),
    [("", "The specifications"), (PORTUGUESE, "As especificações"), (PORTUGUESE + 'title = "Results"', "Results")],
)
def test_only_a_default_title_is_translated(tmp_path, settings, title):
    _, soup = run(tmp_path, lambda report: report.section("Settings"), settings, Titled)
    assert soup.h1.text == soup.title.text == title
    assert soup.select_one("#s1").text == "Settings"


@pytest.mark.parametrize("settings", ['language = "pt"', 'language = "Guarani"', 'grid.language = ["pt", "es"]'])
def test_a_study_keeps_its_own_key_called_language(tmp_path, settings):
    class Study(StudyFile):
        language: str = "none"

    _, soup = run(tmp_path, lambda report: report.findings.append(say("{x}", x=0.5)), settings, Study)
    assert soup.html["lang"] == "en"
    assert "0.5" in soup.text and "language" in texts(soup, "td")


def test_a_study_keeps_its_own_method_called_language(tmp_path):
    class Study(StudyFile):
        def language(self):
            return "Guarani"

    said, soup = run(tmp_path, lambda report: report.findings.append(report.study.language()), schema=Study)
    assert (said, soup.html["lang"]) == ("Guarani", "en")


def test_an_unknown_language_is_refused(tmp_path):
    with pytest.raises(mz.InputError, match="language: .*'en' or 'pt'"):
        run(tmp_path, print, 'language = "pt-BR"')


def test_columns_have_decimal_commas_and_sort_by_their_numbers():
    with speaking("pt"):
        assert column([20500.4, -5.26]).entries == ["20.500,4", "−5,3"]
        for name in ["pvalue", "Valor-p de Dickey-Fuller", "valores-p", "p-valor"]:
            assert column([3e-9, 0.25], name).entries == ["<0,001", "0,250"]
        assert column([3e-9, 0.25], "valor presente").entries == ["0,000", "0,250"]
        assert column([4e-5, 1e-11], "Probabilidade de queda").entries == ["0,000", "0,000"]
        assert column(pd.period_range("2001Q4", periods=2, freq="Q")).entries == ["2001T4", "2002T1"]
        assert column(["1.200", "−2,5 (3)", "1,250 (0,1)", "menos de 0,01%", "<0,001"]).ranks == [4, 0, 3, 2, 1]
        assert column(["10.5 (1)", "-2.5 (3)", "9.125"]).ranks == [2, 0, 1]


def test_a_reworded_warning_is_translated_and_an_error_is_not():
    advice, opening = Phrase("Continued."), Phrase("Cell {cell}: {text}", cell=1, text="")
    with speaking("pt"):
        with pytest.warns(mz.MacrozooWarning, match="^Célula 1: Continuação.$"), reworded(advice, opening):
            warn(say("Use size=None."))
        with pytest.raises(mz.InputError, match="^Cell 1: Continued.$"), reworded(advice, opening):
            raise mz.InputError("Use size=None.")


def test_the_command_prints_findings_whose_letters_the_terminal_lacks(tmp_path, monkeypatch):
    run(tmp_path, lambda report: report.findings.append("Inclinação λ"), PORTUGUESE)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert command("run", tmp_path / "study.toml", "-o", tmp_path) == 0
    assert sys.stdout.buffer.getvalue().decode("cp1252").startswith("Inclinação ?")


@pytest.mark.slow
def test_a_portuguese_page_folds_sorts_and_fits(tmp_path):
    run(tmp_path, fill_the_frame, PORTUGUESE)
    assert_works_in_a_browser(tmp_path)
