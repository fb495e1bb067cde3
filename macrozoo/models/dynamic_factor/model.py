"""The labelled dynamic factor model."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr
from numpyro import handlers

from macrozoo import results
from macrozoo.errors import InputError, listing, one_of, warn, whole_number
from macrozoo.inference import spectral
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import map_draws, progress_bar
from macrozoo.inference.var import lagged
from macrozoo.language import say
from macrozoo.models.base import Draws, Folder, Model, fitting
from macrozoo.models.dynamic_factor import (
    aggregation,
    checking,
    classical,
    identification,
    inputs,
    loadings,
    program,
    selection,
)
from macrozoo.models.dynamic_factor.inputs import NATIONAL
from macrozoo.models.sims_zha import SimsZha
from macrozoo.models.svar import SVAR
from macrozoo.models.var_base import VAR_DIMS
from macrozoo.results import Estimate, Result
from macrozoo.results.container import Labels

LOOSE = SimsZha(lag=1, constant=10, unit_root=0, cointegration=0, own_lag=0)


class DynamicFactor(Model):
    """Regional responses to a common monetary shock (Rocha and Nakane, after Forni and Reichlin 1998 and Sala 2002).

    Each panel is averaged into an aggregate, and the policy rate is one as it stands. As many aggregates as there are
    common shocks enter a VAR, and every series loads on their lags. The monetary shock is the Cholesky shock of that
    VAR whose effect on a target is nearest to the effect of the policy shock in a recursive VAR of national series.
    `estimate` and `fit` warn if the shock that they choose does not look monetary, which `shock_check` measures.

    Args:
        panels: Tables of stationary series, date × region, by name.
        national: The series of the national VAR, in their recursive order.
        policy: The column of `national` that is the policy rate.
        shocks: The number of common shocks. By default, Hallin and Liška's (2007) criterion counts them.
        aggregates: The panels, and possibly the policy rate, that enter the VAR. The default is the set of panels
            whose correlation matrix is best conditioned.
        lags: The order of the aggregates' VAR.
        loading_lags: Every series loads on the aggregates' lags from 0 to this.
        national_lags: The order of the national VAR.
        target: The column of `national` whose response is matched. The default is `policy`.
        horizon: The number of periods over which it is matched, counting the impact.
        weighting: The regions' weights are inverse residual variances. `"leave-out"` takes a series out of its own
            aggregate to find them. `"paper"` does not, and tends to give one region all the weight.
        prior: The prior of the aggregates' VAR in `fit`.
        levels: Tables of series in levels, by name. They load on the aggregates and do not enter them (the paper's
            section 4.4). The responses of `levels={"industry": table}` are those of the panel `"industry (level)"`.

    Raises:
        InputError: If the tables share too few dates or have gaps in them, or if the series of a VAR are collinear.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.simulated_common_shock(periods=200, regions=4)
        >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
        >>> model.aggregates
        ('industry', 'prices', 'credit')
    """

    samplers = ("direct",)
    main_parameters = ("a0", "lag_coef", "impact")
    dims = VAR_DIMS | {
        "weight": ("panel", "region"),
        "initial_weight": ("panel", "region"),
        "loading": ("series", "loading_lag", "variable"),
        "series_intercept": ("series",),
        "series_sd": ("series",),
        "series_panel": ("series",),
        "series_region": ("series",),
        "series_data": ("date", "series"),
        "loss": ("candidate",),
        "impact": ("variable",),
        "reference": ("horizon",),
    }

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
        data = inputs.joined(panels, national, levels)
        panel_of_series = data.columns.get_level_values("panel")
        self._data = data
        self._panels = list(panel_of_series.unique()[: len(panels)])
        self._national_names = list(data[NATIONAL].columns)
        self.policy = one_of(policy, self._national_names, "policy")
        self.target = one_of(policy if target is None else target, self._national_names, "target")
        if self.policy in panel_of_series:
            raise InputError(f"{self.policy!r} names both the policy rate and a panel. Rename one.")
        self.horizon = whole_number(horizon, "horizon")
        self.prior = prior
        leave_out = one_of(weighting, ["leave-out", "paper"], "weighting") == "leave-out"

        # The possible aggregates are the panels, and then the policy rate.
        self._possible = [*self._panels, self.policy]
        self._members = [np.flatnonzero(panel_of_series == name) for name in self._panels]
        self._members.append(np.array([self._series_position(self.policy)]))

        lags = whole_number(lags, "lags")
        loading_lags = whole_number(loading_lags, "loading_lags", 0)
        national_lags = whole_number(national_lags, "national_lags")
        longest_lag = max(lags, loading_lags, national_lags)
        inputs.require_enough_dates(len(data), longest_lag, max(len(self._possible), len(self._national_names)))

        self.aggregates = self._choose_aggregates(shocks, aggregates)
        inputs.refuse_collinear(data[NATIONAL])
        inputs.refuse_collinear(self._first_round()[list(self.aggregates)])
        self._layout = aggregation.Layout(
            members=self._members,
            chosen=[self._possible.index(name) for name in self.aggregates],
            national=np.flatnonzero(panel_of_series == NATIONAL),
            lags=lags,
            loading_lags=loading_lags,
            national_lags=national_lags,
            leave_out=leave_out,
        )

        # All regressions share one sample, which starts after the longest lag.
        self._windows = lagged(data.to_numpy(), longest_lag, 0).reshape(-1, longest_lag + 1, data.shape[1])
        self._point = classical.fit(self._windows, self._layout)
        checking.warn_of_weights(self._point, self._panels, data.columns.get_level_values("region"), leave_out)
        if levels:
            warn(
                say(
                    "A level that wanders cannot be explained by a few lags of stationary aggregates, so its loadings "
                    "can be spurious and its response dies out by construction. Compare it with the cumulated growth "
                    "rates."
                )
            )
        final_round = data @ self._point.weights[self._layout.chosen].T
        final_round = final_round.set_axis(list(self.aggregates), axis=1)
        self._var = SVAR(final_round.iloc[longest_lag - lags :], lags, prior=prior)

    def _series_position(self, national_name: str) -> int:
        """The position of a national series among all series."""
        return self._data.columns.tolist().index((NATIONAL, national_name))

    def _first_round_weights(self) -> aggregation.Weights:
        return aggregation.inverse_variance(self._data.var().to_numpy(), self._members)

    def _first_round(self) -> pd.DataFrame:
        """Every possible aggregate, with its regions weighted by their inverse variances."""
        return (self._data @ self._first_round_weights().T).set_axis(self._possible, axis=1)

    def _member_series(self) -> np.ndarray:
        """The series of every panel, and the policy rate."""
        return self._data.to_numpy()[:, np.concatenate(self._members)]

    def _choose_aggregates(self, shocks: int | None, aggregates: Sequence[str] | None) -> tuple[str, ...]:
        if aggregates is not None:
            return selection.named_aggregates(aggregates, self._possible, shocks)
        if shocks is None:
            shocks = selection.count_shocks(self._member_series(), len(self._panels))
        return selection.best_conditioned(self._first_round(), shocks)

    def condition_numbers(self) -> pd.Series:
        """Measure how collinear each possible set of aggregates is (the paper's Table 1).

        Returns:
            For each set of as many aggregates as the model has, the condition number of their correlation matrix,
            with the first round's weights. The smallest, which is the best, comes first.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.simulated_common_shock(periods=200, regions=4)
            >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
            >>> sorted(model.condition_numbers().index)[:2]
            ['industry, credit, rate', 'industry, prices, credit']
        """
        numbers = selection.condition_numbers(self._first_round(), len(self.aggregates))
        return numbers.rename(index=", ".join).rename_axis("aggregates").rename("condition_number")

    def dynamic_eigenvalues(self, of: str = "series") -> pd.DataFrame:
        """Show how the largest dynamic eigenvalues grow as series are added (the paper's Figure 1).

        Args:
            of: `"series"` for all regional series and the policy rate, or `"aggregates"` for their first round's
                aggregates.

        Returns:
            A row for each number of series, and a column for each of the ten largest eigenvalues. A row over its
            number of series gives the shares of variance.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.simulated_common_shock(periods=200, regions=4)
            >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
            >>> model.dynamic_eigenvalues("aggregates").sum(axis=1).round().to_dict()
            {1: 1.0, 2: 2.0, 3: 3.0, 4: 4.0}
        """
        if one_of(of, ["series", "aggregates"], "set") == "series":
            return selection.dynamic_eigenvalues(self._member_series())
        return selection.dynamic_eigenvalues(self._first_round().to_numpy())

    def hallin_liska(self) -> tuple[int, pd.DataFrame]:
        """Count the common shocks in the regional series and the policy rate, by Hallin and Liška's (2007) criterion.

        Returns:
            The count, and a table with a row for each size of the `penalty`. That holds the number of `shocks` which
            the penalty gives, and the `sd` of that number over subsamples of the series.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.simulated_common_shock(periods=200, regions=4)
            >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
            >>> count, by_penalty = model.hallin_liska()
            >>> by_penalty.columns.tolist()
            ['shocks', 'sd']
        """
        count, rows = spectral.hallin_liska(self._member_series())
        return count, pd.DataFrame(rows, columns=["penalty", "shocks", "sd"]).set_index("penalty")

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name} ({self._data[name].shape[1]})" for name in self._panels)
        return (
            f"DynamicFactor: {len(self.aggregates)} common shocks; {self._var._sample_line()}\n"
            f"  panels: {sizes}; aggregates: {listing(self.aggregates)}, with loadings to lag "
            f"{self._layout.loading_lags}\n"
            f"  the shock matches the response of {self.target!r} to {self.policy!r} over {self.horizon} periods"
        )

    def result_coords(self) -> dict[str, Labels]:
        """The labels of the aggregates' VAR, with those of the panels, regions, series and candidate shocks."""
        candidates = identification.candidates(len(self.aggregates))
        in_panels = np.concatenate(self._members[: len(self._panels)])
        return self._var.result_coords() | {
            "panel": list(self._panels),
            "region": self._data.columns[in_panels].unique("region"),
            "series": [f"{panel}: {region}" for panel, region in self._data.columns],
            "candidate": [candidate.label(self.aggregates) for candidate in candidates],
        }

    def result_options(self) -> dict[str, Any]:
        """The model's settings, with the aggregates that it has chosen."""
        return {
            "lags": self._layout.lags,
            "loading_lags": self._layout.loading_lags,
            "national_lags": self._layout.national_lags,
            "leave_out": self._layout.leave_out,
            "policy": self.policy,
            "target": self.target,
            "horizon": self.horizon,
            "aggregates": self.aggregates,
            "prior": self.prior.as_dict(),
        }

    def data_groups(self) -> dict[str, xr.Dataset]:
        """The aggregates as the observations, and all series, the first weights and the reference as constants."""
        panel_of_series, region_of_series = np.array(self._data.columns.tolist(), str).T
        constants = {
            "series_panel": panel_of_series,
            "series_region": region_of_series,
            "series_data": self._windows[:, 0].copy(),
            "initial_weight": self._by_region(self._first_round_weights()),
            "reference": self._reference.copy(),
        }
        groups = self._var.data_groups()
        groups["constant_data"] = groups["constant_data"].assign(self.labelled(constants))
        return groups

    def _by_region(self, weights: np.ndarray) -> np.ndarray:
        """Rearrange weights (..., aggregate, series) as (..., panel, region). They are zero where a panel lacks one."""
        region_of_series = np.array(self._data.columns.get_level_values("region"), str)
        regions = np.array(self.result_coords()["region"], str)
        is_of_region = region_of_series[:, None] == regions
        return weights[..., : len(self._panels), :] @ is_of_region

    def _references(self, fits: Sequence[classical.FactorFit]) -> np.ndarray:
        """The response that the monetary shock should match, in each fit's national VAR."""
        return identification.reference_responses(
            [each.national_var for each in fits],
            policy=self._national_names.index(self.policy),
            target=self._national_names.index(self.target),
            horizon=self.horizon,
        )

    @functools.cached_property
    def _reference(self) -> np.ndarray:
        with jax.enable_x64(True), jax.core.eval_context():  # The first use may be inside a user's trace.
            return self._references([self._point])[0]

    @functools.cached_property
    def _sampler_data(self) -> program.FactorData:
        windows = self._windows[:, : self._layout.loading_lags + 1]
        aggregates = aggregation.chosen_aggregates(windows, self._point.weights, self._layout)
        regressions = loadings.prepare(aggregates, windows[:, 0], order=self._layout.lags)
        return program.FactorData(regressions, self._reference, self._series_position(self.target))

    def _check_shock(self, draws: Mapping[str, np.ndarray]) -> dict[str, float]:
        """Warn if the shock of these draws or its bands are doubtful, and return the figures that the result keeps."""
        point = self._point
        aggregates = aggregation.chosen_aggregates(self._windows, point.weights, self._layout)
        errors = classical.var_errors(aggregates, point.aggregate_var)
        national_errors = classical.var_errors(self._windows[..., self._layout.national], point.national_var)
        national_shock = national_errors @ point.national_var.a0[self._national_names.index(self.policy)]

        check = checking.measure(draws, errors, national_shock, self._reference, self._series_position(self.policy))
        checking.warn_if_poor(check, self.policy, self.target, self.aggregates)
        checking.warn_if_persistent(point.aggregate_var.lag_coef, len(self._windows))
        return {f"shock_{name}": value for name, value in check._asdict().items()}

    @float64
    def estimate(
        self, replications: int = 500, seed: int = 0, block: int | None = None, progress: bool = True
    ) -> Estimate:
        """Estimate the model by least squares, as the paper does, and add a bootstrap for its errors and bands.

        Each replication finds the weights, both VARs and the shock anew, on circular blocks of dates. Its loadings
        come from moving the series' errors round against the aggregates.

        Args:
            replications: The number of bootstrap replications. With fewer than two, `stderr` is NaN.
            seed: The seed of the bootstrap.
            block: The number of periods in a block, by default twice T^(1/3). It should be a small part of T.
            progress: Whether to show a progress bar.

        Returns:
            An estimate whose `params` are the aggregates' VAR, `weight` (panel, region), `loading` (series,
            loading_lag, variable), each candidate's `loss`, and the `impact` of the `chosen` one on the aggregates.
            The group `bootstrap` holds the same for each replication.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.simulated_common_shock(periods=200, regions=4)
            >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
            >>> estimate = model.estimate(replications=20, progress=False)
            >>> dict(estimate.stderr["loading"].sizes)
            {'series': 15, 'loading_lag': 4, 'variable': 3}
        """
        rng = np.random.default_rng(whole_number(seed, "seed", 0))
        replications = whole_number(replications, "replications", 0)
        periods = len(self._windows)
        block = round(2 * periods ** (1 / 3)) if block is None else whole_number(block, "block")
        if replications:
            checking.warn_of_bootstrap(periods, block)

        # The point estimate is the first of the fits, and the replications follow it.
        fits = [self._point]
        with progress_bar(replications, progress, "Bootstrapping") as bar:
            for _ in range(replications):
                fits.append(classical.replicate(rng, self._windows, self._layout, self._point, block))
                bar.update()
        found = classical.stacked(fits)
        found["weight"] = self._by_region(found["weight"])
        by_fit = (found["a0"], found["lag_coef"], found["loading"], self._references(fits))
        found |= map_draws(identification.identify, by_fit, (self._series_position(self.target),))

        params = self.labelled({name: values[0] for name, values in found.items()})
        check = self._check_shock({name: values[:1] for name, values in found.items()})
        groups = self.data_groups()
        groups["constant_data"] = groups["constant_data"].assign(check)
        stderr = params * np.nan
        if replications > 1:
            as_one_chain = {name: values[None, 1:] for name, values in found.items()}
            groups["bootstrap"] = self.labelled(as_one_chain, sampled=True)
            stderr = groups["bootstrap"].std(results.SAMPLE_DIMS, ddof=1)
        return self.build_estimate(
            params,
            stderr.drop_vars("chosen"),
            groups,
            converged=self._point.settled,
            seed=seed,
            replications=replications,
            block=block,
        )

    def numpyro_model(self) -> None:
        """The model of `fit` as a NumPyro program, which observes the aggregates as `y` and all series as `series`.

        Examples:
            >>> import jax
            >>> import macrozoo as mz
            >>> from numpyro.infer import Predictive
            >>> data = mz.simulated_common_shock(periods=200, regions=4)
            >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
            >>> draw_sites = Predictive(model.numpyro_model, num_samples=10)
            >>> with jax.enable_x64(True):
            ...     sites = jax.eval_shape(draw_sites, jax.random.key(0))  # This finds the shapes without drawing.
            >>> sites["impact"].shape
            (10, 3)
        """
        with handlers.trace() as sites:
            self._var.numpyro_model()
        program.program(sites["a0"]["value"], sites["lag_coef"]["value"], self._sampler_data)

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
        """Draw the VAR and the loadings given the aggregates, and identify the shock on each draw.

        Each series' errors are autoregressive, of order `lags`. Those coefficients, the weights and the national VAR
        stay at their estimates.

        Args:
            draws: The number of draws of each chain.
            chains: The number of chains.
            warmup: It has no effect, since the draws are independent.
            seed: The same seed gives the same draws.
            sampler: `"direct"` is the only one.
            progress: Whether to show a progress bar.
            device: Where to run, as for `on_device`.
            checkpoint: A folder from which an interrupted fit resumes.

        Returns:
            The posterior of the variables that `estimate` gives, in ArviZ's container. Its log likelihood is that of
            the aggregates alone.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.simulated_common_shock(periods=200, regions=4)
            >>> model = mz.DynamicFactor(data.panels, data.national, "rate", shocks=3)
            >>> result = model.fit(draws=50, chains=2, progress=False)
            >>> dict(result.posterior["loss"].sizes)
            {'chain': 2, 'draw': 50, 'candidate': 12}
        """
        sampler = self._sampler(sampler)
        var_groups = results.groups_of(self._var.fit(draws, chains, warmup, seed, progress=progress))
        sampled: Draws = {}
        for group in ("posterior", "log_likelihood", "sample_stats"):
            sampled[group] = {str(name): array.values for name, array in var_groups[group].items()}
        posterior = sampled["posterior"]

        # The rest is drawn with the chains laid end to end, from a stream of keys apart from the VAR's.
        count = chains * draws
        a0 = np.concatenate(posterior["a0"])
        lag_coef = np.concatenate(posterior["lag_coef"])
        keys = jax.random.split(jax.random.fold_in(jax.random.key(seed), 2**31), count)
        shared = (self._sampler_data, loadings.conjugate(self._sampler_data.regressions))
        rest = map_draws(program.complete, (keys, a0, lag_coef), shared, chunk=250, progress=progress)
        rest["weight"] = np.tile(self._by_region(self._point.weights), (count, 1, 1))
        for name, values in rest.items():
            posterior[name] = values.reshape(chains, draws, *values.shape[1:])

        check = self._check_shock(rest | {"a0": a0})
        return self.build_result(sampled, check, independent=True, sampler=sampler, seed=seed, warmup=0)
