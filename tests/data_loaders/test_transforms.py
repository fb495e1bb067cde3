import numpy as np
import pandas as pd
import pytest
from helpers import dated

import macrozoo as mz
from macrozoo import transforms
from macrozoo.studies import regional_policy, settings

LEVEL = dated(100 * 1.01 ** np.arange(48), ["x"])["x"]


def test_closed_forms():
    np.testing.assert_allclose(transforms.growth(LEVEL), 1)
    np.testing.assert_allclose(transforms.difference(transforms.log(LEVEL, 100), 12), 1200 * np.log(1.01))
    np.testing.assert_allclose(transforms.annualise(0 * LEVEL + 1), transforms.growth(LEVEL, 12).iloc[0])
    np.testing.assert_allclose(transforms.deflate(LEVEL, 3 * LEVEL), 100)
    np.testing.assert_allclose(transforms.deflate(LEVEL, 0 * LEVEL + 1, "rate", base="2000-02"), 101)
    np.testing.assert_allclose(
        transforms.seasonally_adjust(LEVEL * np.exp(np.sin(np.arange(48) * np.pi / 6)), True), LEVEL, rtol=1e-3
    )
    second = np.diff(np.eye(48), 2, axis=0)
    np.testing.assert_allclose(
        transforms.hp_gap(LEVEL), LEVEL - np.linalg.solve(np.eye(48) + 129600 * second.T @ second, LEVEL), atol=1e-6
    )


def test_resample_keeps_whole_periods_only():
    found = transforms.resample(0 * LEVEL[1:8] + 1, "quarterly", "compound")
    assert found.to_dict() == {pd.Timestamp("2000-04"): pytest.approx(3.0301)}
    daily = pd.Series(1.0, pd.bdate_range("2021-01-15", "2021-03-10"))
    assert transforms.resample(daily, "monthly", "sum").to_dict() == {pd.Timestamp("2021-02"): 20}


def test_join_window_and_gaps():
    ends = LEVEL[6:].rename("y").shift(1, "ME")
    joined = transforms.window(transforms.join(LEVEL, ends), end="2001Q1")
    assert (joined["x"] == joined["y"]).all() and len(joined) == 9
    assert transforms.difference(LEVEL.drop(LEVEL.index[3])).isna().sum() == 2


def test_refusals():
    for call, message in [
        (lambda: transforms.log(LEVEL - 101), "'x'.*2000-01-01"),
        (lambda: transforms.join(LEVEL, LEVEL[::3].rename("q")), "'x' is by month and 'q' is by quarter"),
        (lambda: transforms.join(LEVEL[:5], LEVEL[9:].rename("y")), "No whole period"),
        (lambda: transforms.resample(LEVEL[::3], "monthly"), "cannot be made monthly"),
        (lambda: transforms.seasonally_adjust(LEVEL.mask(LEVEL.index == "2001-02-01")), "missing value at 2001-02-01"),
        (lambda: mz.match_states(["Guanabara"]), "'Guanabara' is not"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            call()


def test_states(shared):
    assert mz.match_states([" SAO  PAULO", "pará", "Paraná", 53, "rn"]) == ["SP", "PA", "PR", "DF", "RN"]
    table = mz.read_table(shared / "brazil/states_covariates.csv")
    assert (
        mz.brazil_states()[["code", "name"]].to_numpy().tolist()
        == table.reset_index()[["state_code", "state"]].to_numpy().tolist()
    )
    np.testing.assert_array_equal(mz.brazil_borders(), mz.read_table(shared / "ready/queen.csv"))
    tiles = mz.read_polygons(mz.brazil_tiles(), list(table["state"]))
    assert tiles.union_all().area == pytest.approx(tiles.area.sum()) and len(tiles) == 27


def load(folder, text):
    (folder / "s.toml").write_text(
        f'study = "regional-policy"\nmodel = {{ aggregates = ["x"], policy = "x", lags = 1 }}\n{text}'
    )
    return settings.validate(
        regional_policy.Study, settings.read_toml(folder / "s.toml"), folder / "s.toml"
    ).data.read()


def test_a_study_file_rebuilds_the_ready_data(shared, tmp_path):
    monthly = f"[[data.sources]]\nfile = '{shared}/brazil/brazil_monthly.csv'\nend = '2018-08'"
    built = load(
        tmp_path,
        f"""
        [[data.sources]]
        file = '{shared}/brazil/caged_net_uf.csv'
        end = "2018-08"
        steps = ["seasonally_adjust"]
        {monthly}
        start = 2004
        columns = {{ industry = "pim_2022" }}
        steps = [{{ do = "log", times = 100 }}, "seasonally_adjust"]
        {monthly}
        columns = {{ inflation = "igpdi_pct_month" }}
        {monthly}
        columns = ["selic_pct_month"]
        name = "selic"
        steps = ["annualise"]
        {monthly}
        start = 2004
        columns = {{ m1 = "m1_new_eop" }}
        steps = [{{ do = "deflate", by = "inflation", kind = "rate", base = "2003-12" }},
                 {{ do = "log", times = 100 }}, "seasonally_adjust"]
    """,
    )
    ready = mz.read_table(shared / "ready/regional_policy.csv")
    assert list(built.columns) == list(ready.columns)
    np.testing.assert_allclose(built, ready, rtol=1e-6)


def test_study_files_pass_options_and_execute_nothing(tmp_path):
    (tmp_path / "x.csv").write_text("date;x\n2003-01;1.234\n2003-02;2.345\n")
    assert load(tmp_path, 'data.series = "x.csv"\nread."x.csv".decimal = ","')["x"].tolist() == [1234, 2345]
    for step, message in [
        ('"__import__"', "Unknown step"),
        ('{ do = "log", base = 10 }', "unexpected keyword argument 'base'"),
    ]:
        with pytest.raises(mz.InputError, match=message):
            load(tmp_path, f'[[data.sources]]\nfile = "x.csv"\nsteps = [{step}]')
