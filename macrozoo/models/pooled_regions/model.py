"""The labelled model of pooled regions."""

from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo import results
from macrozoo.data_loaders import checks
from macrozoo.errors import counted, warn, whole_number
from macrozoo.inference.precision import require_float64
from macrozoo.inference.runner import chunk_for, run_chains
from macrozoo.language import say
from macrozoo.models.base import Folder, Model, Run, fitting
from macrozoo.models.pooled_regions import design, fitted, inputs, program
from macrozoo.models.substitution import refuse_draws_of_fit
from macrozoo.results import Result, replications
from macrozoo.results.container import Labels
from macrozoo.results.mixing import AMPLE_ESS
from macrozoo.results.views import PooledView, pooled


class PooledRegions(Model):
    """Give each region an equation on a national VAR, and pull the regions' coefficients toward a common mean.

    A region depends on its own lags, and on the current values and lags of the national series. Regions do not feed
    back on those (Carlino and DeFina 1998), so a region's response to a shock is its equation run on the national
    responses. The data decide how far the coefficients are pooled (Jarociński 2010).

    Args:
        regions: A row for each date and a column for each region, in comparable units such as growth rates or flows
            per head. Regions may start late or have gaps. Dates outside the national sample are not used.
        national: The result of any national VAR, identified in any way. It should hold the national counterpart of
            the regions' series. Its ``exog`` and any change in the size of its shocks apply to the regions too.
        lags: The number of lags in the regions' equations. The default is the VAR's.

    Raises:
        InputError: If there are under three regions, a region has too few values, or the two frequencies differ.

    Examples:
        >>> import macrozoo as mz
        >>> us = mz.us_states()
        >>> growth = 100 * us.series[us.states]
        >>> data = us.series[["inflation", "rate"]].assign(income=growth.mean(axis=1))
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0, own_lag={"income": 0})
        >>> national = mz.SVAR(data[["income", "inflation", "rate"]], 1, prior=prior).fit(draws=200, progress=False)
        >>> mz.PooledRegions(growth, national)
        PooledRegions: 48 regions on 3 national series, 1 lag
          48 years (1961-01-01 to 2008-01-01), 0 missing values
    """

    samplers = ("gibbs",)
    # Given these, each region's coefficients are drawn afresh in every sweep.
    main_parameters = (
        *("own_mean", "loading_mean", "exog_mean"),
        *("own_spread", "current_spread", "lagged_spread", "exog_spread", "sigma"),
    )
    dims = {name: dims for group in pooled.CONTENTS.values() for name, dims in group.items()}

    def __init__(self, regions: pd.DataFrame, national: Result, lags: int | None = None) -> None:
        self._national = inputs.national_draws(national)
        series = self._national.series()
        national_lags = len(series) - len(self._national.dates)
        self.lags = national_lags if lags is None else whole_number(lags, "lags")
        self._data = inputs.regional_table(regions, self._national, self.lags)

        dates = self._data.index[self.lags :]
        self._exog = inputs.exogenous(self._national)
        self._shock_scale = self._national.typical_scale().loc[dates]
        self._design = design.build(self._data, series.loc[self._data.index], self._exog, self._shock_scale)

    def __repr__(self) -> str:
        dates = self._data.index[self.lags :]
        return (
            f"PooledRegions: {self._data.shape[1]:,} regions on {len(self._national.names)} national series, "
            f"{counted(self.lags, 'lag')}\n"
            f"  {counted(len(dates), checks.period_name(dates))} ({checks.show(dates[0])} to "
            f"{checks.show(dates[-1])}), {counted(int(self._data.isna().sum().sum()), 'missing value')}"
        )

    def result_coords(self) -> dict[str, Labels]:
        """The labels of the regions, dates, lags and national series."""
        return {
            "region": self._data.columns,
            "date": self._data.index[self.lags :],
            "presample_date": self._data.index[: self.lags],
            "lag": np.arange(1, self.lags + 1),
            "loading_lag": np.arange(self.lags + 1),
            "national_variable": self._national.names,
            "national_exog": self._exog.columns,
        }

    def result_options(self) -> dict[str, Any]:
        """The number of lags, which is the model's only setting."""
        return {"lags": self.lags}

    def data_groups(self) -> dict[str, xr.Dataset]:
        """The regions' series, and as constants their presample, each date's scale and the national VAR's data."""
        values = self._data.to_numpy(copy=True)
        constants = self.labelled({"presample": values[: self.lags], "date_scale": self._shock_scale.to_numpy()})
        return {
            "observed_data": self.labelled({"y": values[self.lags :]}),
            "constant_data": constants.assign(pooled.national_data(self._national)),
        }

    @classmethod
    def from_result(cls, result: Result) -> Self:
        """The model that gave a result, built again with the national draws that the result holds."""
        view = PooledView.of(result)
        view.require_whole("region", "date")
        return cls(view.series(), replications.as_result(view.national()), view.options["lags"])

    @staticmethod
    def replicate(result: Result, seed: int) -> xr.DataArray:
        """Draw new observations, each given the national series and its region's observed past."""
        return fitted.replicate(PooledView.of(result), np.random.default_rng(seed))

    def numpyro_model(self) -> None:
        """The regions' equations as a NumPyro program, which observes their series as `y`.

        The likelihood factors, so the national VAR is no part of it.

        Examples:
            >>> import jax
            >>> import macrozoo as mz
            >>> from numpyro.infer import Predictive
            >>> us = mz.us_states()
            >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
            >>> national = mz.SVAR(us.series[["gdp", "inflation", "rate"]], 1, prior=prior).fit(200, progress=False)
            >>> draw_sites = Predictive(mz.PooledRegions(us.series[us.states], national).numpyro_model, num_samples=10)
            >>> with jax.enable_x64(True):
            ...     sites = jax.eval_shape(draw_sites, jax.random.key(0))  # This finds the shapes without drawing.
            >>> sites["loading"].shape
            (10, 48, 2, 3)
        """
        require_float64()
        refuse_draws_of_fit("loading", "deviation")
        program.program(len(self._national.names), self._design)

    def _paired_draws(self, run: Run) -> xr.Dataset:
        """One national draw for each regional one. They are spread evenly, and repeat if there are too few."""
        national = self._national
        wanted = run.chains * run.draws
        if national.count < min(wanted, AMPLE_ESS):
            warn(
                say(
                    "The national result has only {draws}, and most of the regions' uncertainty comes from it, so the "
                    "ends of their bands are rough. Give it more draws.",
                    draws=counted(national.count, "draw"),
                )
            )
        return pooled.national_parameters(national, np.arange(wanted) * national.count // wanted, run.chains)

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
        thin: int = 1,
        device: Any = None,
        checkpoint: Folder = None,
    ) -> Result:
        """Draw the regions' coefficients by Gibbs sampling, and pair each draw with one of the national VAR's.

        It warns if the regions' errors move together, which suggests that the VAR lacks their national counterpart,
        and if a region's own lags have a unit root.

        Args:
            draws: The number of draws of each chain.
            chains: The number of chains.
            warmup: The draws to discard first, by default 100.
            seed: The same seed gives the same draws.
            sampler: `"gibbs"` is the only one.
            progress: Whether to show a progress bar.
            thin: The number of sweeps for each draw. More make the draws less alike, and the result no larger.
            device: Where to run, as for `on_device`.
            checkpoint: A folder from which an interrupted fit resumes.

        Returns:
            A posterior that `irf` and `sensitivity` take. It holds each region's `own_coef` (region, lag), `loading`
            (region, loading_lag, national_variable), `intercept` and `sigma`, in the series' own units. `own_mean` and
            `loading_mean` are their common means, and the arrays that end in `_spread` say how far regions differ.
            The national draws are there too, with the prefix `national_`.

        Examples:
            >>> import macrozoo as mz
            >>> us = mz.us_states()
            >>> growth = 100 * us.series[us.states]
            >>> data = us.series[["inflation", "rate"]].assign(income=growth.mean(axis=1))
            >>> prior = mz.SimsZha(lag=1, unit_root=0, cointegration=0, own_lag={"income": 0})
            >>> national = mz.SVAR(data[["income", "inflation", "rate"]], 1, prior=prior).fit(200, progress=False)
            >>> result = mz.PooledRegions(growth, national).fit(draws=500, progress=False)
            >>> table = mz.sensitivity(result, "rate", horizon=2, units="percent")
            >>> table[["relative_pct", "prob_harder"]].shape
            (48, 2)
        """
        sampler = self._sampler(sampler)
        thin = whole_number(thin, "thin")
        run = self._run(draws, chains, warmup, seed, progress, default_warmup=100)
        national_draws = self._paired_draws(run)
        chunk = chunk_for(run.chains * self._data.shape[1] * len(self._design.panel.unit), most=100)
        sampled = run_chains(program.gibbs(len(self._national.names), thin), self._design, chunk=chunk, **run._asdict())
        regional = self.build_result(
            sampled,
            national=pooled.national_attribute(self._national),
            sampler=sampler,
            seed=run.seed,
            warmup=run.warmup,
            thin=thin,
        )

        groups = results.groups_of(regional)
        groups["posterior"] = groups["posterior"].assign(national_draws)
        result = results.build(groups, results.attributes(regional))
        fitted.warn_of_doubts(PooledView.of(result))
        return result
