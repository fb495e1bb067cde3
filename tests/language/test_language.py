"""Templates, their translations, and numbers in Portuguese."""

import ast
import pickle
import string

import numpy as np
from leaks import leaks
from templates import SOURCE, calls, literal, templates

from macrozoo.errors import counted, listing
from macrozoo.language import Phrase, say, speaking, spoken, translations


def gaps(template):
    return {parts[1:] for parts in string.Formatter().parse(template) if parts[1] is not None}


def test_every_template_has_a_translation_with_the_same_gaps():
    portuguese = translations("pt")
    assert [template for template in templates() if not portuguese.get(template)] == []
    assert [template for template, text in portuguese.items() if gaps(template) != gaps(text)] == []


def test_no_translation_is_left_over():
    assert sorted(set(translations("pt")) - set(templates())) == []


def test_every_template_is_written_out_and_gets_its_values():
    """An f-string could not be looked up, and a gap without a value would fail only when its sentence is needed."""
    for file, call in calls("say", "Phrase"):
        template = literal(call.args[0])
        if template is None:
            assert not isinstance(call.args[0], ast.JoinedStr | ast.BinOp), (file, call.lineno)
        elif all(keyword.arg for keyword in call.keywords):
            assert {name for name, *_ in gaps(template)} == {word.arg for word in call.keywords}, (file, call.lineno)


def test_every_warning_can_be_translated():
    found = {file.relative_to(SOURCE).as_posix(): leaks(file.read_text("utf-8")) for file in SOURCE.rglob("*.py")}
    assert {file: lines for file, lines in found.items() if lines} == {}


def test_numbers_get_decimal_commas_and_labels_are_left_alone():
    values = {"size": np.float64(1234.5), "share": 0.125, "label": "1.5, {lags}", "name": "month"}
    template = "{size:,.1f} {share:.1%} {label} {name!r}"
    assert say(template, **values) == template.format(**values)
    with speaking("pt"):
        assert say(template, **values) == "1.234,5 12,5% 1.5, {lags} 'month'"
    assert say("month") == "month"


def test_a_phrase_stays_english_until_it_is_spoken():
    with speaking("pt"):
        lags = pickle.loads(pickle.dumps(counted(1200, "lag")))
        assert f"{lags}" == "1,200 lags"
        assert spoken(lags) == "1.200 defasagens"
        assert spoken(counted(1, "month")) == "1 mês"
        assert say("{names}", names=listing(["{a}", "b", "c"], 1)) == "'{a}' e mais 2"
        assert (spoken(Phrase("year")), spoken("year")) == ("ano", "year")


def test_a_preposition_contracts_with_the_article_of_a_label():
    template = "an unexpected rise of {size} in {policy}"
    with speaking("pt"):
        assert say(template, size=1, policy="a taxa Selic") == "uma alta inesperada de 1 na taxa Selic"
        assert say(template, size=1, policy="os juros") == "uma alta inesperada de 1 nos juros"
        assert say(template, size=1, policy="ações") == "uma alta inesperada de 1 em ações"
