"""States match however they are spelled, and the two countries' codes are not confused."""

import geopandas
import pandas as pd
import pytest
from libpysal import examples

import macrozoo as mz
from macrozoo.data_loaders import checks
from macrozoo.data_loaders.examples import us_polygons
from macrozoo.data_loaders.states import respelled, states_among
from macrozoo.studies.sources import pick

BRAZIL = mz.brazil_states().reset_index()
SHARED = ["AL", "PA", "MA", "MS", "MT", "SC"]


@pytest.fixture(scope="module")
def shapes():
    """libpysal's shapefile has its own list of the states' names, postal codes and FIPS codes."""
    return geopandas.read_file(examples.get_path("us48.shp"))


def spellings(shapes):
    fips = shapes["STATE_FIPS"]
    return [
        shapes["STATE_ABBR"],
        shapes["STATE_NAME"],
        shapes["STATE_NAME"].str.upper() + " *",
        "." + shapes["STATE_NAME"],
        fips,
        fips.str.lstrip("0"),
        fips + "000",
        fips.str.lstrip("0") + "000",
        ' "' + fips + '000"',
    ]


def test_every_spelling_of_the_us_states_matches_every_other(shapes):
    for wanted in spellings(shapes):
        assert mz.match_states(wanted) == shapes["STATE_ABBR"].tolist()
        for found in spellings(shapes):
            assert respelled(pd.Index(found), wanted.tolist()).tolist() == wanted.tolist()
    assert mz.match_states(["02000", 15, "Washington, D.C.", 72.0]) == ["AK", "HI", "DC", "PR"]


def test_each_brazilian_state_matches_alone_and_among_other_places():
    others = ["1", "2", "3", "4", "5", "Brasil", "NE", "CO", "id", "99"]
    for wanted in ("uf", "code", "name"):
        for found in ("uf", "code", "name"):
            for row in BRAZIL.index:
                label = BRAZIL.loc[row, wanted]
                assert respelled(pd.Index([BRAZIL.loc[row, found]]), [label]).tolist() == [label]
                assert respelled(pd.Index([BRAZIL.loc[row, found], *others]), [label]).tolist() == [label, *others]
                assert respelled(pd.Index(BRAZIL[found]), [label])[row] == label


def test_the_table_decides_the_country_of_shared_abbreviations(shapes):
    for found in spellings(shapes):
        names = pd.Series(shapes.index, found)
        rows = checks.by_label(names, SHARED, "rows").astype(int)
        assert shapes.loc[rows, "STATE_ABBR"].tolist() == SHARED
    codes = pd.Series(BRAZIL["code"].astype(int).tolist(), BRAZIL["code"])
    assert checks.by_label(codes, SHARED, "codes").tolist() == [27, 15, 21, 50, 51, 42]


@pytest.mark.parametrize(
    ("found", "wanted"),
    [
        (["06", "27", "35", "36"], ["AL", "PA"]),
        (["AL", "PA", "SP"], ["Alabama", "Pennsylvania"]),
        (BRAZIL["code"].tolist(), ["FL", "GA"]),
        ([str(row) for row in range(3)], ["AL", "AK"]),
        ([str(row) for row in range(48)], ["AL", "PA"]),
        (["1999", "2000", "2001"], ["AK"]),
        ([".06", ".36"], ["CA", "NY"]),
        (["AL", "AK"], ["1", "2"]),
    ],
)
def test_another_countrys_states_and_other_numbers_do_not_match(found, wanted):
    assert respelled(pd.Index(found), wanted).tolist() == found


def test_what_fits_both_countries_is_read_as_brazils_with_a_warning():
    with pytest.warns(mz.MacrozooWarning, match="fit both"):
        assert respelled(pd.Index(["15", "42"]), ["PA"]).tolist() == ["PA", "42"]
    with pytest.warns(mz.MacrozooWarning, match='country="us"'):
        assert mz.match_states([12, 13]) == ["AC", "AM"]
    assert mz.match_states([12, 13], country="us") == ["FL", "GA"]
    assert mz.match_states([12, 13], country="brazil") == ["AC", "AM"]
    assert mz.match_states(["al", "pa"]) == ["AL", "PA"]
    with pytest.raises(mz.InputError, match="'Bahia' is not a US state"):
        mz.match_states(["Texas", "Ohio", "Bahia"])


def test_bare_numbers_are_brazils_without_clear_evidence():
    def table(labels):
        return pd.DataFrame([list(labels)], columns=map(str, labels))

    with pytest.warns(mz.MacrozooWarning, match='country="us"'):
        assert mz.transforms.states(table(range(31, 36))).iloc[0].to_dict() == {"MG": 31, "ES": 32, "RJ": 33, "SP": 35}
    assert mz.transforms.states(table(range(11, 54))).columns.tolist() == BRAZIL["uf"].tolist()
    with pytest.warns(mz.MacrozooWarning, match="fit both"):
        assert pick(table(range(20, 30)), ["MA"], "the source").iloc[0, 0] == 21
    assert pick(table(["06", "21", "25"]), ["Maranhão"], "the source").iloc[0, 0] == "21"
    assert pick(table(["06", "21", "25"]), ["MA"], "the source").iloc[0, 0] == "25"
    with pytest.raises(mz.InputError, match="'30' is not a Brazilian state.*country=\"us\""):
        mz.match_states([35, 33, 30])
    assert mz.match_states([35, 33, 30], country="us") == ["NM", "NH", "MT"]
    with pytest.raises(mz.InputError, match="None of '2000'"):
        mz.transforms.states(table([2000, 2005, 2010]))
    assert mz.transforms.states(table(["Texas", 2000, 2005])).columns.tolist() == ["TX"]


def test_arguments_of_the_wrong_kind_are_explained():
    for labels in (None, "CA", 35):
        with pytest.raises(mz.InputError, match=f"as a list.*not {labels!r}"):
            mz.match_states(labels)
    with pytest.raises(mz.InputError, match="not a list"):
        mz.transforms.states([1, 2])


def test_states_are_picked_from_among_other_places():
    assert states_among(["United States", "AL", "27", "Texas"]) == {"AL": "AL", "27": "MN", "Texas": "TX"}
    assert states_among(["1", "AL", "27", "Bahia"]) == {"AL": "AL", "27": "AL", "Bahia": "BA"}
    with pytest.warns(mz.MacrozooWarning, match="Brazil or of the US"):
        assert states_among(["27"]) == {"27": "AL"}
    assert states_among(["27"], "us") == {"27": "MN"}


@pytest.mark.parametrize("labels", [["California", "New York"], ["06", "36"], ["al", "pa"], ["6000", "13000"]])
def test_polygons_match_by_state_and_never_by_row_number(shapes, labels):
    expected = shapes.set_index("STATE_ABBR").geometry[mz.match_states(labels, "us")].tolist()
    assert mz.read_polygons(shapes, labels).tolist() == expected
    assert mz.read_polygons(shapes.iloc[1:], labels).tolist() == expected
    assert us_polygons(labels).tolist() == expected


def test_the_us_map_names_the_states_that_it_lacks():
    with pytest.raises(mz.InputError, match=r"lacks 'Alaska \*', 'HI', '11'"):
        us_polygons(["CA", "Alaska *", "HI", "11"])


def test_two_columns_for_one_state_are_not_chosen_between_in_silence():
    table = pd.DataFrame({"Idaho": [1], "id": [2], "Texas": [3]})
    with pytest.warns(mz.MacrozooWarning, match="'Idaho' is used"):
        assert pick(table, ["ID", "TX"], "the source").to_dict("list") == {"ID": [1], "TX": [3]}


def test_michigan_is_named_on_its_lower_peninsula():
    figure = mz.plots.choropleth(pd.Series({"MI": -1.0}), us_polygons(["MI"]))
    (axes, _) = figure.axes
    south, north = axes.get_ylim()
    _, height = axes.texts[0].get_position()
    assert 0.1 < (height - south) / (north - south) < 0.5  # The upper peninsula is all in the northern half.


def test_codes_that_are_also_row_numbers_need_a_key(shapes):
    with pytest.warns(mz.MacrozooWarning, match="also in .*'STATE_FIPS'"):
        mz.read_polygons(shapes, ["6", "36"])
    assert mz.read_polygons(shapes, ["6", "36"], key="STATE_FIPS").tolist() == us_polygons(["CA", "NY"]).tolist()


def test_the_transform_keeps_the_us_states():
    table = pd.DataFrame([[1, 2, 3, 4]], columns=["United States", "AL", "27", "Alaska *"])
    assert mz.transforms.states(table).to_dict("list") == {"AL": [2], "MN": [3], "AK": [4]}
