"""IBGE's second service, and the kinds of period and place that its tables have."""

import pandas as pd
import pytest
from local_server import PAGE, capped_sidra, sidra_rows
from local_server import server as server

import macrozoo as mz

MONTHS = [f"2020{month:02d}" for month in range(1, 9)]
EXPECTED = {
    state: [int(month + code) for month in MONTHS] for state, code in (("RO", "11"), ("SP", "35"), ("DF", "53"))
}


@pytest.mark.parametrize("cap", [99, 9])
@pytest.mark.parametrize(
    ("refusal", "attempts"), [((403, PAGE), 1), ((503, b""), 4), ((200, PAGE), 4), ((429, b""), 4), (None, 4)]
)
def test_the_other_service_takes_over_and_its_cap_splits_a_request(server, refusal, attempts, cap):
    server.answer = lambda path: refusal if "/values/" in path else capped_sidra(path, MONTHS, cap)
    assert mz.sidra(1, 1, 3, **server.fetch).to_dict("list") == EXPECTED
    assert sum("/values/" in path for path in server.asked) == attempts


def test_a_service_that_is_down_with_status_500_is_not_split_without_end(server):
    server.play((500, b""))
    with pytest.raises(
        mz.ServiceError, match="apisidra.* gave status 500, and servicodados.* gave status 500.*by hand"
    ):
        mz.sidra(1, 1, 3, **server.fetch)
    assert len(server.asked) == 4 + 1 + 4


def test_a_wrong_request_is_refused_in_the_words_of_the_service(server):
    server.play((400, "Parâmetro V (Variável) com código 9 inexistente na tabela".encode()))
    with pytest.raises(mz.ServiceError, match="código 9 inexistente"):
        mz.sidra(1, 9, **server.fetch)
    assert len(server.asked) == 1


def test_semesters_are_dated_by_their_first_day(server):
    server.play(sidra_rows("Semestre", ["201902", "202001", "202002"], ["35"], lambda period, place: period))
    table = mz.sidra(1, 1, 3, **server.fetch)
    assert table["SP"].to_dict() == {
        pd.Timestamp("2019-07-01"): 201902,
        pd.Timestamp("2020-01-01"): 202001,
        pd.Timestamp("2020-07-01"): 202002,
    }
    server.play(sidra_rows("Semestre", ["202003"], ["35"], lambda period, place: period))
    with pytest.raises(mz.ServiceError, match="semester '202003'"):
        mz.sidra(2, 1, 3, **server.fetch)


@pytest.mark.parametrize(
    "label",
    [
        "Brasil e Município",
        "Brasil, Unidade da Federação e Município",
        "Brasil, Grande Região, Unidade da Federação e Município",
    ],
)
def test_several_levels_may_share_the_dimension_of_places(server, label):
    server.play(sidra_rows("Ano", ["2020"], ["3550308", "3304557"], lambda period, place: place[:2], label))
    assert mz.sidra(1, 1, 6, **server.fetch).loc["2020-01-01"].to_dict() == {"3550308": 35, "3304557": 33}


def test_any_level_is_found_by_its_own_name_and_not_taken_for_a_classification(server):
    labels = {"NN": "Nível Territorial", "V": "Valor"}
    for number, name in enumerate(["Região de origem", "Ano", "Concentração Urbana"], start=1):
        labels |= {f"D{number}C": f"{name} (Código)", f"D{number}N": name}
    row = dict(zip(labels, ["Concentração Urbana", "7", "1", "Norte", "2020", "2020", "3550308", "SP"], strict=True))
    server.play((200, [labels, row]))
    assert mz.sidra(1, 1, 9, **server.fetch).to_dict("list") == {"3550308": [7]}
