"""The table [identification]: its mistakes, the reading of its instruments, and its place in a grid."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from helpers import dated

import macrozoo as mz
from macrozoo.data_loaders.instruments import by_period
from macrozoo.studies import cells, grid, running

DATA = dated(np.random.default_rng(0).normal(size=(60, 4)), ["north", "south", "prices", "rate"])
HEADS = {
    "svar": "model = { lags = [1, 3], MORE }",
    "regional-policy": (
        'model = { aggregates = ["prices", "rate"], policy = "rate", lags = 1, compare_lags = [3], '
        'units = "jobs", MORE }'
    ),
}
SIGNS = 'scheme = "signs"\nrestrictions.monetary = { rate = "+" }\n'
INSTRUMENT = 'scheme = "instruments"\ntargets = "rate"\ninstruments = '


def study_file(folder, study, identification, model="horizon = 4"):
    DATA.to_csv(folder / "series.csv")
    text = f'study = "{study}"\ndata.series = "series.csv"\n{HEADS[study].replace("MORE", model)}\n[identification]\n'
    (folder / "study.toml").write_text(text + identification)
    return folder / "study.toml"


def settings_of(path):
    return running.validated(tomllib.loads(path.read_text()), path)


@pytest.fixture
def no_sampling(monkeypatch):
    for method in ("fit", "tune", "marginal_likelihood"):
        monkeypatch.setattr(mz.SVAR, method, lambda *args, **options: pytest.fail("The model was used."))


@pytest.mark.parametrize("study", HEADS)
@pytest.mark.parametrize(
    ("identification", "message"),
    [
        ('scheme = "sign"', "identification: Unknown scheme 'sign'. Did you mean 'signs'"),
        (SIGNS + "rotation = 5", "identification: unknown key 'rotation'; did you mean 'rotations'"),
        (SIGNS + 'targets = "rate"', "'targets' is for the scheme 'instruments', and the scheme here is 'signs'"),
        ('restrictions.monetary = { rate = "+" }', "for the scheme 'signs', and the scheme here is 'recursive'"),
        ('scheme = "max-share"\nshock = "a"\nvariable = "rate"', "identification.horizon: this key is required"),
        ('shocks = ["rat"]', "Unknown series in shocks 'rat'"),
        (SIGNS.replace("rate =", "rat ="), r"\[identification\]: Unknown variable 'rat'"),
        (SIGNS.replace('"+"', '"up"'), "Unknown sign 'up'"),
        (SIGNS + 'narrative = [{ shock = "monetary", date = "1979-10", sign = "+" }]', "1979-10 is outside the sample"),
        (SIGNS + 'narrative = [{ shock = "monetary", date = "2000-03", sign = "+" }]', "run from 2000-04-01"),
        (SIGNS + 'narrative = [{ shock = "money", date = "2003-03", sign = "+" }]', "shock 'money'"),
        (SIGNS + 'narrative = [{ shock = "monetary", date = "2003-03" }]', "identification.narrative: give each entry"),
        (SIGNS + 'ratios = [{ shock = "monetary", numerator = "prices", denominator = "rate" }]', "a low, a high"),
        (INSTRUMENT + '"none.csv"', "identification.instruments: there is no such file"),
        (INSTRUMENT + '{ file = "old.csv", steps = ["lg"] }', "toml: identification.instruments.steps: Unknown step"),
        (INSTRUMENT + '"old.csv"', "'surprise' has no overlap with the sample"),
        (INSTRUMENT + '"series.csv"', "one instrument for each target.*columns"),
        (INSTRUMENT + '{ file = "old.csv", start = 2000 }', "instruments: it has no values in that window"),
        ('scheme = "long-run"\nshocks = { supply = "output" }', "Unknown variable 'output'"),
        ('scheme = "max-share"\nshock = "a"\nvariable = "output"\nhorizon = 4', "Unknown variable 'output'"),
    ],
)
def test_a_mistake_is_refused_before_any_sampling(tmp_path, no_sampling, study, identification, message):
    DATA["rate"].rename("surprise").shift(-240, freq="MS").to_csv(tmp_path / "old.csv")
    with pytest.raises(mz.InputError, match=message):
        mz.run_study(study_file(tmp_path, study, identification), tmp_path / "out", progress=False)


@pytest.mark.parametrize(
    ("study", "identification", "model", "message"),
    [
        ("regional-policy", SIGNS, "stream = true", "model.stream does not keep"),
        (
            "regional-policy",
            SIGNS.replace('"+"', '["+", 1]'),
            "size = 1",
            "'rate' on impact, so that move needs a sign",
        ),
        ("regional-policy", SIGNS + 'restrictions.demand = { prices = "+" }', "size = 1", "Say in model.shock"),
        ("regional-policy", "", 'shock = "prices"', "the shock is that of model.policy"),
        ("regional-policy", 'scheme = "long-run"\nshocks = ["a"]', "size = 1", "would go with the first regions"),
        ("svar", SIGNS, 'shock = "rate"', "identified shock in model.shock 'rate'"),
        ("svar", SIGNS, "size = 1", "model.size needs model.normalise"),
        ("svar", SIGNS, 'size = 1, normalise = "prices"', "'prices' on impact, so that move needs a sign"),
        ("svar", 'shocks = ["rate"]', 'size = 1, normalise = "prices"', "does not move 'prices' on impact"),
        ("svar", "", 'normalise = "rate"', "give size too"),
        ("svar", "", 'cumulative = ["price"]', "model.cumulative 'price'. Did you mean 'prices'"),
    ],
)
def test_a_shock_that_cannot_be_studied_is_refused_too(tmp_path, no_sampling, study, identification, model, message):
    with pytest.raises(mz.InputError, match=message):
        mz.run_study(study_file(tmp_path, study, identification, model), tmp_path / "out", progress=False)


@pytest.mark.parametrize(
    ("days", "keys", "factor"),
    [
        ([45 * meeting for meeting in range(30)], "", 1),
        ([45 * meeting for meeting in range(30)], ', steps = [{ do = "scale", times = 2 }]', 2),
        ([20 * (meeting // 2) for meeting in range(120)], "", 1),
    ],
)
def test_events_keep_their_days_and_a_month_with_none_is_zero(tmp_path, days, keys, factor):
    dates = pd.Timestamp("2000-01-19") + pd.to_timedelta(days, "D")
    events = pd.Series(np.random.default_rng(1).normal(size=len(days)), dates, name="surprise")
    events.to_csv(tmp_path / "events.csv", index_label="date")
    source = f'{{ file = "events.csv", start = 2001{keys} }}\n'
    if dates.has_duplicates:
        source += '[read."events.csv"]\nlayout = "down"'
    path = study_file(tmp_path, "svar", INSTRUMENT + source)
    found = by_period(settings_of(path).identification.instruments.load_irregular(), DATA.index)["surprise"]
    expected = factor * events["2001":].resample("MS").sum()
    np.testing.assert_allclose(found, expected.reindex(DATA.index))


def test_an_empty_cell_of_an_instrument_stays_unobserved(tmp_path):
    given = DATA["rate"].mask(np.arange(60) == 30)[10:50]
    given.to_csv(tmp_path / "part.csv")
    path = study_file(tmp_path, "svar", INSTRUMENT + '{ file = "part.csv", steps = [{ do = "scale", times = 2 }] }')
    found = by_period(settings_of(path).identification.instruments.load_irregular(), DATA.index)["rate"]
    np.testing.assert_allclose(found, 2 * given.reindex(DATA.index))


@pytest.mark.parametrize("frequency", ["QS", "YS"])
def test_the_advice_on_a_monthly_instrument_works(tmp_path, frequency):
    data = dated(DATA.to_numpy(), DATA.columns, frequency)
    monthly = dated(np.random.default_rng(2).normal(size=(240, 1)), ["surprise"])
    monthly.to_csv(tmp_path / "monthly.csv")
    with pytest.raises(mz.InputError, match="another frequency") as refusal:
        settings_of(study_file(tmp_path, "svar", INSTRUMENT + '"monthly.csv"')).identification.plan(data, 1)
    advised = str(refusal.value).split("write instruments = ")[1].removesuffix(".").replace("…", "monthly.csv")
    scheme = settings_of(study_file(tmp_path, "svar", INSTRUMENT + advised)).identification
    assert scheme.plan(data, 1).shocks == {"rate": "rate"}
    np.testing.assert_allclose(scheme.instruments.load_irregular(), monthly.resample(frequency).sum())


def test_a_grid_replaces_another_scheme_and_a_table_of_shocks():
    base = {"study": "svar", "identification": {"scheme": "signs", "rotations": 5, "restrictions": {"a": {"x": "+"}}}}

    def tried(*tables):
        expanded = cells.expand(base | {"grid": {"identification": list(tables)}})
        return [cell.raw["identification"] for cell in expanded.values()]

    recursive, longer = tried({"scheme": "recursive"}, {"scheme": "signs", "rotations": 9})
    assert recursive == {"scheme": "recursive"}
    assert longer == base["identification"] | {"rotations": 9}
    (cell,) = cells.expand(base | {"grid": {"identification": {"restrictions": [{"b": {"x": "-"}}]}}}).values()
    assert cell.raw["identification"]["restrictions"] == {"b": {"x": "-"}}


@pytest.mark.parametrize("instruments", ['"z.csv"', '{ file = "z.csv" }'])
def test_a_grid_does_not_resume_with_another_instrument(tmp_path, instruments):
    path = study_file(tmp_path, "svar", INSTRUMENT + instruments)
    one_cell = [cells.Cell({}, tomllib.loads(path.read_text()))]
    fingerprints = set()
    for name in ("rate", "prices", "rate"):
        DATA[name].rename("z").to_csv(tmp_path / "z.csv")
        fingerprints.add(grid._fingerprint(one_cell, path))
    assert len(fingerprints) == 2
