"""The labelled dynamic factor model."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr
from numpyro import handlers

from macrozoo import results
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, position, warn, whole_number
from macrozoo.inference import spectral
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws, progress_bar
from macrozoo.inference.var import lagged
from macrozoo.models.base import Folder, Model, fitting
from macrozoo.models.dynamic_factor import checking, classical, program
from macrozoo.models.sims_zha import SimsZha
from macrozoo.models.svar import SVAR
from macrozoo.models.var_base import VAR_DIMS
from macrozoo.results import Estimate, Result
from macrozoo.results.container import Labels

NATIONAL = "national"
LEVEL = " (level)"
LOOSE = SimsZha(lag=1, constant=10, unit_root=0, cointegration=0, own_lag=0)


def _tables(panels: Any, what: str) -> dict[str, pd.DataFrame]:
    if not isinstance(panels, Mapping):
        raise InputError(f"{what} must map each panel's name to a table of dates × regions.")
    names = checks.text_labels(list(panels), f"Names of {what}")
    return {
        name: checks.time_series(table, f"panel {name!r}", missing=True).sort_index(axis=1)
        for name, table in zip(names, panels.values(), strict=True)
    }


def _joined(panels: Any, national: Any, levels: Any) -> pd.DataFrame:
    """All series on their common dates, with columns (panel, region). Each panel's regions are sorted."""
    tables = _tables(panels, "panels")
    if not tables:
        raise InputError("panels must map each panel's name to a table of dates × regions.")
    if NATIONAL in tables:
        raise InputError(f"A panel cannot be called {NATIONAL!r}. Rename it.")
    if thin := [name for name, table in tables.items() if table.shape[1] < 2]:
        raise InputError(f"The panel {listing(thin)} has one region. Put such a series in national.")
    tables[NATIONAL] = checks.time_series(national, NATIONAL, missing=True)
    dates = functools.reduce(pd.Index.intersection, (table.index for table in tables.values()))
    if dates.empty:
        raise InputError("The panels and the national series have no date in common.")
    if longer := [name for name, table in tables.items() if len(table) > len(dates)]:
        warn(
            f"{listing(longer)} cover more dates than the rest. The model uses {checks.show(dates[0])} to "
            f"{checks.show(dates[-1])}."
        )
    for name, table in _tables({} if levels is None else levels, "levels").items():
        if name + LEVEL in tables:
            raise InputError(f"A panel cannot be called {name + LEVEL!r} beside the levels of {name!r}. Rename it.")
        if len(absent := dates.difference(table.index)):
            raise InputError(f"The levels of {name!r} have no row for {listing(map(checks.show, absent), 3)}.")
        tables[name + LEVEL] = table
    for name, table in tables.items():
        tables[name] = checks.time_series(table.loc[dates], name)
        checks.refuse_constant(tables[name], name)
        checks.refuse_duplicated(tables[name], name)
    return pd.concat(tables, axis=1, names=["panel", "region"])


class DynamicFactor(Model):
    """Regional responses to a common monetary shock (Rocha and Nakane, after Forni and Reichlin 1998 and Sala 2002).

    ``panels`` maps a name to a date × region table of stationary series. Each panel is averaged into an aggregate,
    and ``policy``, a column of ``national``, is one as it stands. As many ``aggregates`` as there are common ``shocks``
    enter a VAR of ``lags`` lags, and every series loads on their lags 0 to ``loading_lags``. By default Hallin and
    Liška's criterion counts the shocks, and the aggregates are the best-conditioned set of panels.

    The monetary shock is the Cholesky shock of that VAR whose effect on ``target`` (default: ``policy``) over
    ``horizon`` periods is nearest to that in a recursive VAR of ``national``, with ``national_lags`` lags.

    Weights are inverse residual variances. ``weighting="leave-out"`` takes a series out of its own aggregate to find
    them; ``"paper"`` does not, and tends to give one region all the weight. ``prior`` is that of the VAR in ``fit``.

    ``levels`` maps names to tables of series in levels, which load on the aggregates and do not enter them (the paper's
    section 4.4). The responses of ``levels={"industry": table}`` are those of the panel ``"industry (level)"``.

    ``estimate`` and ``fit`` warn if the shock that they choose does not look monetary; see :func:`shock_check`.
    """

    samplers = ("direct",)
    main_parameters = ("a0", "lag_coef", "impact")
    dims = VAR_DIMS | dict.fromkeys(("series_intercept", "series_sd", "series_panel", "series_region"), ("series",))
    dims |= dict.fromkeys(("weight", "initial_weight"), ("panel", "region"))
    dims |= {"loading": ("series", "loading_lag", "variable"), "loss": ("candidate",)}
    dims |= {"impact": ("variable",), "reference": ("horizon",), "series_data": ("date", "series")}

    def __init__(
        self,
        panels: Mapping[str, pd.DataFrame],
        national: pd.DataFrame,
        policy: str,
        shocks: int | None = None,
        aggregates: Sequence[str] | None = None,
        lags: int = 2,
        loading_lags: int = 3,
        national_lags: int = 2,
        target: str | None = None,
        horizon: int = 24,
        weighting: str = "leave-out",
        prior: SimsZha = LOOSE,
        *,
        levels: Mapping[str, pd.DataFrame] | None = None,
    ) -> None:
        data = _joined(panels, national, levels)
        panel, series = data.columns.get_level_values(0), list(data[NATIONAL].columns)
        policy, target = (
            one_of(policy, series, "policy"),
            one_of(policy if target is None else target, series, "target"),
        )
        if policy in panel:
            raise InputError(f"{policy!r} names both the policy rate and a panel. Rename one.")
        names = [*panel.unique()[: len(panels)], policy]
        members = [np.flatnonzero(panel == name) for name in names[:-1]] + [
            np.array([data.columns.get_loc((NATIONAL, policy))])
        ]
        orders = (
            whole_number(lags, "lags"),
            whole_number(loading_lags, "loading_lags", 0),
            whole_number(national_lags, "national_lags"),
        )
        if len(data) < (needed := max(orders) + (max(orders) + 2) * max(len(names), len(series)) + 2):
            raise InputError(
                f"Too few rows: the series share {len(data)} dates, and these lags need at least {needed}."
            )
        leave_out = one_of(weighting, ["leave-out", "paper"], "weighting") == "leave-out"
        layout = classical.Layout(members, [], np.flatnonzero(panel == NATIONAL), *orders, leave_out)
        self.policy = policy
        self.target = target
        self.horizon = whole_number(horizon, "horizon")
        self.prior = prior
        self._data = data
        self._names = names
        self._layout = layout
        self.aggregates: tuple[str, ...] = self._choose(shocks, aggregates)
        self._z = lagged(data.to_numpy(), max(orders), 0).reshape(-1, max(orders) + 1, data.shape[1])
        self._layout = layout._replace(chosen=[names.index(name) for name in self.aggregates])
        if collinear := checks.collinear_columns(data[NATIONAL]) or checks.collinear_columns(
            self._initial()[list(self.aggregates)]
        ):
            raise InputError(f"{listing(collinear)} are exactly collinear. Leave one out.")
        self._point = classical.fit(self._z, self._layout)
        weights = self._point[0]["weight"]
        if collapsed := [
            f"{name} ({data.columns[row.argmax()][1]})"
            for name, row in zip(names[:-1], weights, strict=False)
            if row.max() > 0.95
        ]:
            cause = (
                "" if leave_out else ' A series is regressed on an average that contains it: use weighting="leave-out".'
            )
            warn(f"The weights collapse on one region in {listing(collapsed)}.{cause}")
        if not self._point[2]:
            warn("The weights did not settle in 500 rounds.")
        chosen = (data @ weights[self._layout.chosen].T).set_axis(list(self.aggregates), axis=1)
        if levels:
            warn(
                "A level that wanders cannot be explained by a few lags of stationary aggregates, so its loadings can "
                "be spurious and its response dies out by construction. Compare it with the cumulated growth rates."
            )
        self._var = SVAR(chosen.iloc[max(orders) - lags :], lags, prior=prior)

    def _initial_weights(self) -> np.ndarray:
        return classical.inverse_variance(self._data.var().to_numpy(), self._layout)

    def _initial(self) -> pd.DataFrame:
        return (self._data @ self._initial_weights().T).set_axis(self._names, axis=1)

    def _all_series(self) -> np.ndarray:
        return self._data.to_numpy()[:, np.concatenate(self._layout.members)]

    def _choose(self, shocks: int | None, aggregates: Sequence[str] | None) -> tuple[str, ...]:
        if aggregates is not None:
            named = [aggregates] if isinstance(aggregates, str) else aggregates
            chosen = tuple(dict.fromkeys(one_of(name, self._names, "aggregate") for name in named))
            if not chosen or shocks not in (None, len(chosen)):
                raise InputError(f"aggregates names {len(chosen)} series, and there must be one for each common shock.")
            return chosen
        if shocks is None:
            found = spectral.hallin_liska(self._all_series())[0]
            if (shocks := int(np.clip(found, 1, len(self._names) - 1))) != found:
                warn(
                    f"The Hallin-Liška criterion finds {found} common shocks; the panels allow {shocks}, which is used."
                )
        if whole_number(shocks, "shocks") > len(self._names):
            raise InputError(
                f"shocks is {shocks}, but there are only {len(self._names)} aggregates: {listing(self._names)}."
            )
        ranked = self._conditions(shocks).index
        return next((subset for subset in ranked if self.policy not in subset), ranked[0])

    def _conditions(self, size: int) -> pd.Series:
        correlation = self._initial().corr()
        subsets = pd.Index(list(itertools.combinations(self._names, size)), tupleize_cols=False)
        return pd.Series([np.linalg.cond(correlation.loc[list(s), list(s)]) for s in subsets], subsets).sort_values(
            kind="stable"
        )

    def condition_numbers(self) -> pd.Series:
        """Of the correlation matrix of each possible set of first-round aggregates, best first (Table 1)."""
        return (
            self._conditions(len(self.aggregates))
            .rename(index=", ".join)
            .rename_axis("aggregates")
            .rename("condition_number")
        )

    def dynamic_eigenvalues(self, of: str = "series") -> pd.DataFrame:
        """The ten largest dynamic eigenvalues (columns) as series are added (rows), of all ``"series"`` or of the
        ``"aggregates"``. A row over its number of series gives the shares of variance (Figure 1).
        """
        values = (
            self._all_series()
            if one_of(of, ["series", "aggregates"], "set") == "series"
            else self._initial().to_numpy()
        )
        density, counts = spectral.spectral_density(values), np.unique(np.linspace(1, values.shape[1], 40).astype(int))
        table = pd.DataFrame(
            [pd.Series(spectral.eigenvalues(*density, n)[:10]) for n in counts], pd.Index(counts, name="series")
        )
        return table.set_axis(pd.RangeIndex(1, table.shape[1] + 1, name="eigenvalue"), axis=1)

    def hallin_liska(self) -> tuple[int, pd.DataFrame]:
        """The number of common shocks among all series; and, by penalty, the number and its sd over subsamples."""
        count, rows = spectral.hallin_liska(self._all_series())
        return count, pd.DataFrame(rows, columns=["penalty", "shocks", "sd"]).set_index("penalty")

    def __repr__(self) -> str:
        sizes = ", ".join(
            f"{name} ({len(members)})" for name, members in zip(self._names[:-1], self._layout.members, strict=False)
        )
        return (
            f"DynamicFactor: {len(self.aggregates)} common shocks; {self._var._sample_line()}\n"
            f"  panels: {sizes}; aggregates: {listing(self.aggregates)}, with loadings to lag "
            f"{self._layout.loading_lags}\n"
            f"  the shock matches the response of {self.target!r} to {self.policy!r} over {self.horizon} periods"
        )

    def result_coords(self) -> dict[str, Labels]:
        names = self.aggregates
        shocks = [
            names[j] + (" after " + ", ".join(names[k] for k in first) if first else " first")
            for j, first in program.candidates(len(names))
        ]
        regions = self._data.columns[np.concatenate(self._layout.members[:-1])].unique("region")
        series = [f"{panel}: {region}" for panel, region in self._data.columns]
        return self._var.result_coords() | {
            "panel": self._names[:-1],
            "region": regions,
            "series": series,
            "candidate": shocks,
        }

    def result_options(self) -> dict[str, Any]:
        settings = {
            name: getattr(self._layout, name) for name in ("lags", "loading_lags", "national_lags", "leave_out")
        }
        return (
            settings
            | {name: getattr(self, name) for name in ("policy", "target", "horizon", "aggregates")}
            | {"prior": self.prior.as_dict()}
        )

    def _by_region(self, weights: np.ndarray) -> np.ndarray:
        """(..., aggregate, series) as (..., panel, region); zero where a panel lacks a region."""
        return weights[..., :-1, :] @ np.equal.outer(
            *(np.array(x, str) for x in (self._data.columns.get_level_values(1), self.result_coords()["region"]))
        )

    def _goal(self, national: Mapping[str, np.ndarray]) -> tuple[np.ndarray, int]:
        """The response to match on each draw of the national VAR, and the position of its series."""
        places = tuple(position(name, self._data[NATIONAL].columns, "series") for name in (self.policy, self.target))
        wanted = map_draws(bind(program.reference, self.horizon), (national["a0"], national["lag_coef"]), places)
        return wanted, self._layout.national[places[1]]

    @functools.cached_property
    def _fixed(self) -> tuple[program.Regression, np.ndarray, int]:
        x = self._z[:, : self._layout.loading_lags + 1] @ self._point[0]["weight"][self._layout.chosen].T
        with jax.enable_x64(True), jax.core.eval_context():
            wanted, target = self._goal({name: value[None] for name, value in self._point[1].items()})
        return program.Regression.of(x, self._z[:, 0], self._layout.lags), wanted[0], target

    def data_groups(self) -> dict[str, xr.Dataset]:
        groups, labels = self._var.data_groups(), np.array(self._data.columns.tolist(), str).T
        extra = {"series_panel": labels[0], "series_region": labels[1], "series_data": self._z[:, 0].copy()}
        extra |= {"initial_weight": self._by_region(self._initial_weights()), "reference": self._fixed[1].copy()}
        return groups | {"constant_data": groups["constant_data"].assign(self.labelled(extra))}

    def _check_shock(self, draws: Mapping[str, np.ndarray]) -> dict[str, float]:
        """Warn if the shock of these flat draws or its bands are doubtful, and return the figures for the result."""
        own, national, _ = self._point
        layout = self._layout
        policy = position(self.policy, self._data[NATIONAL].columns, "series")
        errors = classical.var_errors(self._z @ own["weight"][layout.chosen].T, own)
        national_shock = classical.var_errors(self._z[..., layout.national], national) @ national["a0"][policy]
        check = checking.measure(draws, errors, national_shock, self._fixed[1], layout.national[policy])
        checking.warn_if_poor(check, self.policy, self.target, self.aggregates)
        checking.warn_if_persistent(own["lag_coef"], len(self._z))
        return {f"shock_{name}": value for name, value in check._asdict().items()}

    @float64
    def estimate(
        self, replications: int = 500, seed: int = 0, block: int | None = None, progress: bool = True
    ) -> Estimate:
        """The paper's estimator, with errors and bands from a bootstrap (0 ``replications`` skips it).

        Each replication finds the weights, both VARs and the shock anew, on circular blocks of ``block`` periods (by
        default, twice T^(1/3)). Its loadings come from moving the series' errors round against the aggregates.
        """
        rng = np.random.default_rng(whole_number(seed, "seed", 0))
        rows = len(self._z)
        count = whole_number(replications, "replications", 0)
        length = round(2 * rows ** (1 / 3)) if block is None else whole_number(block, "block")
        if count and rows < 150:
            warn(
                f"With {rows} periods the bootstrap's bands are too narrow around a real response: at 108, 90% bands "
                "cover about 85% of the time. Use fit()'s."
            )
        fits: list[tuple[Any, ...]] = [self._point]
        with progress_bar(count, progress, "Bootstrapping") as bar:
            for _ in range(count):
                try:
                    own, *others = classical.fit(self._z[classical.block_rows(rng, rows, length)], self._layout)
                except np.linalg.LinAlgError:
                    raise InputError("A bootstrap sample is singular. Use fewer lags, or replications=0.") from None
                fits.append((own | classical.shifted_loadings(rng, self._z, self._layout, self._point[0]), *others))
                bar.update()
        own, national = (jax.tree.map(lambda *parts: np.stack(parts), *(fit[i] for fit in fits)) for i in (0, 1))
        wanted, target = self._goal(national)
        own |= map_draws(program.identify, (own["a0"], own["lag_coef"], own["loading"], wanted), (target,))
        own["weight"] = self._by_region(own["weight"])
        params, groups = self.labelled({name: value[0] for name, value in own.items()}), self.data_groups()
        check = self._check_shock({name: value[:1] for name, value in own.items()})
        groups["constant_data"] = groups["constant_data"].assign(check)
        stderr = params * np.nan
        if count > 1:
            groups["bootstrap"] = self.labelled({name: value[None, 1:] for name, value in own.items()}, sampled=True)
            stderr = groups["bootstrap"].std(results.SAMPLE_DIMS, ddof=1)
        attrs: dict[str, Any] = {"seed": seed, "replications": count, "block": length}
        return self.build_estimate(params, stderr.drop_vars("chosen"), groups, converged=self._point[2], **attrs)

    def numpyro_model(self) -> None:
        """The model of ``fit`` as a NumPyro program: the aggregates' VAR (``y``) and the regressions (``series``)."""
        with handlers.trace() as sites:
            self._var.numpyro_model()
        program.program(sites["a0"]["value"], sites["lag_coef"]["value"], *self._fixed)  # type: ignore[arg-type]

    @fitting
    def fit(
        self,
        draws: int = 1000,
        chains: int = 4,
        warmup: int | None = None,
        seed: int = 0,
        sampler: str | None = None,
        progress: bool = True,
        *,
        device: Any = None,
        checkpoint: Folder = None,
    ) -> Result:
        """Independent draws of the VAR and the loadings, given the aggregates, with the shock ``chosen`` on each.

        Each series' errors are autoregressive, of order ``lags``. Those coefficients, the weights and the national VAR
        stay at their estimates. The log likelihood is that of the aggregates.
        """
        name, (data, *goal) = self._sampler(sampler), self._fixed
        groups = results.groups_of(self._var.fit(draws, chains, warmup, seed, None, progress))
        sampled = {
            key: {str(k): v.values for k, v in groups[key].items()}
            for key in ("posterior", "log_likelihood", "sample_stats")
        }
        flat = [x.reshape(chains * draws, *x.shape[2:]) for x in map(sampled["posterior"].get, ("a0", "lag_coef"))]  # type: ignore[union-attr]
        keys = jax.random.split(jax.random.fold_in(jax.random.key(seed), 2**31), chains * draws)
        rest = map_draws(program.complete, (keys, *flat), (data, data.conjugate(), *goal), chunk=250, progress=progress)
        rest["weight"] = np.tile(self._by_region(self._point[0]["weight"]), (chains * draws, 1, 1))
        sampled["posterior"] |= {key: value.reshape(chains, draws, *value.shape[1:]) for key, value in rest.items()}
        check = self._check_shock(rest | {"a0": flat[0]})
        return self.build_result(sampled, check, independent=True, sampler=name, seed=seed, warmup=0)
