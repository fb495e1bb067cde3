"""The labelled spatial SVAR."""

import functools
from collections.abc import Iterable
from typing import Any, Self

import jax
import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.data_loaders.weights import WeightsSource, row_standardise
from macrozoo.errors import listing, position, warn, whole_number
from macrozoo.inference import nuts
from macrozoo.inference.precision import float64, require_float64
from macrozoo.inference.runner import Sampler, bind, chunk_for, map_draws, run_chains
from macrozoo.language import Phrase, say
from macrozoo.models import sims_zha
from macrozoo.models.base import Folder, Run, fitting
from macrozoo.models.sims_zha import SimsZha
from macrozoo.models.spatial_svar import (
    classical,
    fiml,
    inputs,
    lag_choice,
    posterior,
    program,
    spillover,
    standard_errors,
)
from macrozoo.models.spatial_svar import structure as structures
from macrozoo.models.substitution import refuse_draws_of_fit
from macrozoo.models.var_base import VAR_DIMS, VARModel
from macrozoo.results import Estimate, Result
from macrozoo.results.container import Labels
from macrozoo.results.views import VARView

MINNESOTA = SimsZha(unit_root=0, cointegration=0, own_lag=0)
MOST_SUR_ROUNDS = 1000


class SpatialSVAR(VARModel):
    """A VAR of regions that spill over to their neighbours (Bertanha and Haddad 2008, after Di Giacinto 2003).

    The series are the regions e, the policy rate, and any others, which are information variables. At each lag, the
    national series depend on each other and on the total s'e. Region r depends on them, on itself and on its
    neighbours' (We)_r. Within the period, region r reacts to its neighbours by φ_r, and the policy rate reacts to the
    information variables and to the total.

    Args:
        data: A row for each date and a column for each series. The first `lags` rows are the presample.
        weights: W, as a DataFrame, a libpysal graph, a GAL file or polygons. Its labels say which columns are
            regions, and its rows are scaled to sum to one.
        shares: s, which is each region's size by label, in any unit. It is scaled to sum to one.
        policy: The column of the policy rate.
        lags: The number of lags.
        spatial_lags: The lags at which regions depend on their neighbours. The default is all of them.
        contemporaneous: Whether regions react to their neighbours within the period. If not, φ is zero.
        prior: The prior of `fit`. The coefficients of equation i have its standard deviations times σ_i, and are
            independent of `a0`.

    Raises:
        InputError: If the labels of the data, the weights and the shares do not match, or if φ is not identified.

    Examples:
        >>> import macrozoo as mz
        >>> us = mz.us_states()
        >>> shares = {"IL": 13, "IN": 6, "MI": 10, "OH": 11}
        >>> model = mz.SpatialSVAR(us.series[["inflation", *shares, "rate"]], us.polygons, shares, "rate", lags=1)
        >>> model.weights.loc["OH"].to_dict()
        {'IL': 0.0, 'IN': 0.5, 'MI': 0.5, 'OH': 0.0}
    """

    samplers = ("gibbs", "nuts")
    main_parameters = ("phi", "a0", "intercept")
    remedy = Phrase("Take more draws, or in Python give fit() a larger thin.")
    dims = VAR_DIMS | {
        "phi": ("region",),
        "resid_cov": ("equation", "variable"),
        "weights": ("region", "neighbour"),
        "shares": ("region",),
        "features": ("equation", "feature", "variable"),
        "coef_root": ("direction", "equation", "lag", "feature"),
        "a0_root": ("a0_direction", "equation", "variable"),
    }

    def __init__(
        self,
        data: pd.DataFrame,
        weights: WeightsSource,
        shares: inputs.Shares,
        policy: str,
        lags: int,
        spatial_lags: Iterable[int] | None = None,
        contemporaneous: bool = True,
        prior: SimsZha = MINNESOTA,
    ) -> None:
        super().__init__(data, lags)
        columns = self._data.columns
        policy_position = position(policy, columns, "policy")
        self.policy: str = columns[policy_position]
        self._given_weights, self._shares = inputs.geography(weights, shares, columns, self.policy)
        self.regions = tuple(self._given_weights.index)
        self.spatial_lags = inputs.spatial_lags(spatial_lags, self.lags)
        self.contemporaneous = bool(contemporaneous)

        standardised = self.weights
        self.islands = tuple(standardised.index[~standardised.any(axis=1)])
        if self.islands and (self.spatial_lags or self.contemporaneous):
            warn(
                say(
                    "{names} has no neighbour. An island has no spatial lag, and its phi is fixed at zero.",
                    names=listing(self.islands),
                )
            )

        structure = structures.build(
            variables=len(columns),
            regions=columns.get_indexer(standardised.index),
            policy=policy_position,
            weights=standardised.to_numpy(),
            shares=self._shares.to_numpy(),
            lags=self.lags,
        )
        if self.contemporaneous:
            inputs.refuse_isolated_pairs(standardised)
        else:
            structure = structure.without_phi()
        self._structure = structure.keeping(self.lags, self.spatial_lags)

        self.prior = prior
        self._prior_values = sims_zha.resolve(prior, self._data, self.lags)
        sims_zha.warn_of_conflict(self._prior_values, self._data, self.lags)

    @property
    def weights(self) -> pd.DataFrame:
        """The row-standardised weights W, as region × neighbour."""
        return row_standardise(self._given_weights)

    @property
    def _periods(self) -> int:
        return len(self._data) - self.lags

    def __repr__(self) -> str:
        information = [name for name in self._data.columns if name not in (*self.regions, self.policy)]
        links = (self._given_weights.to_numpy() > 0).sum()
        spillover_lags = list(self.spatial_lags)
        if self.contemporaneous:
            spillover_lags.insert(0, 0)
        return (
            f"SpatialSVAR: {self._sample_line()}\n"
            f"  {len(self.regions)} regions, {links} links; islands: {listing(self.islands) or 'none'}\n"
            f"  information: {listing(information) or 'none'}; policy: {self.policy!r}\n"
            f"  spillover at lags {spillover_lags}; {self._structure.free.sum()} coefficients"
        )

    def result_coords(self) -> dict[str, Labels]:
        """A VAR's labels, with those of the neighbours and of what each equation depends on."""
        national = [name for name in self._data.columns if name not in self.regions]
        return super().result_coords() | {
            "neighbour": list(self.regions),
            "feature": [*national, "(own or total)", "(neighbours)"],
        }

    def result_options(self) -> dict[str, Any]:
        """The model's settings, its islands, and how its weights were standardised."""
        already_standardised = np.allclose(self._given_weights, self.weights)
        return {
            "lags": self.lags,
            "policy": self.policy,
            "spatial_lags": self.spatial_lags,
            "contemporaneous": self.contemporaneous,
            "islands": self.islands,
            "standardisation": "rows as given" if already_standardised else "rows divided by their sums",
            "prior": self.prior.as_dict(),
        }

    def data_groups(self) -> dict[str, xr.Dataset]:
        """A VAR's data, with `weights` and `shares` among the constants."""
        groups = super().data_groups()
        geography = self.labelled({"weights": self.weights, "shares": self._shares.copy()})
        groups["constant_data"] = groups["constant_data"].assign(geography)
        return groups

    @classmethod
    def from_result(cls, result: Result) -> Self:
        """The model that gave an estimate or a posterior, built again from its data and options."""
        var = VARView.of(result)
        options = var.options
        return cls(
            var.fitted_series(),
            var.array("weights").to_pandas(),
            var.array("shares").to_series(),
            options["policy"],
            options["lags"],
            options["spatial_lags"],
            options["contemporaneous"],
            SimsZha.from_record(options["prior"]),
        )

    def _warn_if_short(self, consequence: str) -> None:
        """Warn if the sample is too short for asymptotic errors and tests."""
        equations = self._data.shape[1]
        regressors = self._structure.most_regressors
        if self._periods < 4 * (equations + regressors):
            warn(
                say(
                    "{periods} periods are few for {equations} equations of up to {regressors} regressors. "
                    "{consequence}",
                    periods=self._periods,
                    equations=equations,
                    regressors=regressors,
                    consequence=consequence,
                )
            )

    def _warn_if_unbounded(self) -> None:
        """Warn if the regressors of all equations together can fit some combination of the series exactly."""
        variables = self._data.shape[1]
        pooled_regressors = variables * self.lags + 1
        if pooled_regressors + variables > self._periods:
            warn(
                say(
                    "The {pooled_regressors} pooled regressors and {variables} variables outnumber the {periods} "
                    "periods, so the likelihood is unbounded. Iterating finds a local maximum at best, and χ² tests "
                    "over-reject.",
                    pooled_regressors=pooled_regressors,
                    variables=variables,
                    periods=self._periods,
                )
            )

    @float64
    def estimate(self, iterate: bool = False) -> Estimate:
        """Estimate the model as the paper does: two-step SUR, and then FIML of `a0` on the residual covariance.

        Args:
            iterate: Whether to repeat the GLS step of SUR until it reaches a local maximum of the likelihood.

        Returns:
            An estimate whose `params` are `a0`, `lag_coef`, `intercept`, `phi` (region) and `resid_cov`. Its `loglik`
            is the structural model's. Its `stderr` are the asymptotic errors times √(T/(T − k)), where k counts a
            regional equation's regressors.

        Raises:
            InputError: If there are too few periods for the equations and their regressors.

        Examples:
            >>> import macrozoo as mz
            >>> us = mz.us_states()
            >>> shares = {"IL": 13, "IN": 6, "MI": 10, "OH": 11}
            >>> model = mz.SpatialSVAR(us.series[["inflation", *shares, "rate"]], us.polygons, shares, "rate", lags=1)
            >>> estimate = model.estimate()
            >>> bool(estimate.params["phi"].sel(region="IL") > 0)
            True
        """
        structure = self._structure
        found = classical.checked_sur(self._data, structure, rounds=MOST_SUR_ROUNDS if iterate else 1)
        self._warn_if_unbounded()
        self._warn_if_short(
            say(
                "Even with their correction for degrees of freedom, 90% bands then cover only 80 to 90% of the time, "
                "and 5% tests of a coefficient reject about 10% of true nulls. Prefer fit()."
            )
        )
        sur_converged = bool(found.converged) or not iterate
        if not sur_converged:
            warn(say("Iterated SUR did not converge in {rounds} rounds.", rounds=found.rounds))

        covariance = np.asarray(found.covariance)
        (a0,), (fiml_converged,) = fiml.maximise(structure, covariance[None])
        if not fiml_converged:
            warn(say("FIML did not converge: some phi may be weakly identified."))

        params = {
            "a0": a0,
            **structures.reduced_form(structure, np.asarray(found.coef)),
            "phi": structures.phi(structure, a0),
            "resid_cov": covariance,
        }
        uncertainty = standard_errors.uncertainty(structure, found, a0, self._periods)
        for_delta_method = {
            "features": structure.features.copy(),
            "coef_root": uncertainty.coef_root,
            "a0_root": uncertainty.a0_root,
        }
        return self.build_estimate(
            self.labelled(params),
            self.labelled(uncertainty.variances) ** 0.5,
            {"covariance": self.labelled(for_delta_method)},
            loglik=fiml.log_likelihood(a0, self._periods),
            converged=sur_converged and bool(fiml_converged),
            sur_rounds=int(found.rounds),
        )

    @float64
    def select_lags(self) -> pd.DataFrame:
        """Compare the orders from 1 to this model's `lags`, each by two-step SUR on this model's sample.

        Returns:
            A row for each order, with its number of `coefficients` and the `log_det` of its residual covariance.
            Lower `aic` and `bic` are better. `lr` and `lr_pvalue` test the order against the one below, with Sims'
            T − c for T, where c counts a regional equation's regressors.

        Examples:
            >>> import macrozoo as mz
            >>> us = mz.us_states()
            >>> shares = {"IL": 13, "IN": 6, "MI": 10, "OH": 11}
            >>> model = mz.SpatialSVAR(us.series[["inflation", *shares, "rate"]], us.polygons, shares, "rate", lags=1)
            >>> model.select_lags().columns.tolist()
            ['coefficients', 'log_det', 'aic', 'bic', 'lr', 'lr_pvalue']
        """
        table = lag_choice.criteria(self._data, self._structure, self.spatial_lags)
        if self.lags > 1:
            self._warn_if_short(say("The χ² tests of the lags and the AIC then favour too many. Go by the BIC."))
        return table

    @float64
    def spillover_tests(self, replications: int = 199, seed: int = 0, progress: bool = True) -> pd.DataFrame:
        """Test for spillover, and test the over-identifying restrictions, by likelihood ratios (Tables 4 and 6).

        Args:
            replications: How many Gaussian samples to draw under each null, from the number of lags that BIC
                chooses. Zero skips this bootstrap.
            seed: The seed of those samples.
            progress: Whether to show a progress bar.

        Returns:
            A row for each test. `lagged k` tests no lagged spillover against spillover at the spatial lags up to k,
            and `contemporaneous` tests φ = 0. `pvalue` is from χ², and `sims_pvalue` puts T − c for T. Both
            over-reject in large models, so trust `bootstrap_pvalue`. `failed` counts the samples with no estimate.

        Examples:
            >>> import macrozoo as mz
            >>> us = mz.us_states()
            >>> shares = {"IL": 13, "IN": 6, "MI": 10, "OH": 11}
            >>> model = mz.SpatialSVAR(us.series[["inflation", *shares, "rate"]], us.polygons, shares, "rate", lags=1)
            >>> model.spillover_tests(replications=19, progress=False)["df"].to_dict()
            {'lagged 1': 4, 'contemporaneous': 4, 'over-identification': 9}
        """
        replications = whole_number(replications, "replications", 0)
        seed = whole_number(seed, "seed", 0)
        classical.checked_sur(self._data, self._structure)  # This refuses a model whose estimate is singular.
        if replications:
            advice = say(
                "Use bootstrap_pvalue, which is only roughly right: its 5% test of lagged spillover can reject about "
                "10% of true nulls."
            )
        else:
            advice = say(
                "Give replications, and use bootstrap_pvalue, which is only roughly right: its 5% test of lagged "
                "spillover can reject about 10% of true nulls."
            )
        self._warn_if_short(
            say("The χ² p-values of the spillover tests are then far too small. {advice}", advice=advice)
        )
        null_order = self.lags
        if replications:
            null_order = lag_choice.bootstrap_order(self._data, self._structure, self.spatial_lags)
        return spillover.table(
            self._data.to_numpy(),
            self._structure,
            self.spatial_lags,
            null_order=null_order,
            replications=replications,
            seed=seed,
            progress=progress,
        )

    @float64
    def null_residuals(self, count: int, seed: int) -> np.ndarray:
        """The two-step SUR residuals (sample, date, equation) of samples whose errors are white noise."""
        order = lag_choice.bootstrap_order(self._data, self._structure, self.spatial_lags)
        truth = self._structure.keeping(order, self.spatial_lags)
        rng = np.random.default_rng(seed)
        samples = classical.null_samples(rng, count, self._data.to_numpy(), truth, restricted=False)
        return map_draws(classical.residuals, (samples,), (self._structure,), chunk=1)

    @float64
    def predictive_densities(self, row: int, draws: int, seed: int) -> np.ndarray:
        """The log density of the data's `row` on each of `draws` from the posterior given the rows before it."""
        y, x = self.regression()
        prior = sims_zha.resolve(self.prior, self._data.iloc[:row], self.lags)  # Its scales see no later row either.
        period = row - self.lags
        return posterior.predictive_densities(y, x, prior, self._structure, period=period, draws=draws, seed=seed)

    @functools.cached_property
    def _sampler_data(self) -> posterior.SpatialData:
        y, x = self.regression()
        with jax.enable_x64(True), jax.core.eval_context():  # The first use may be inside a user's trace.
            return jax.device_get(posterior.prepare(y, x, self._prior_values, self._structure))

    def numpyro_model(self) -> None:
        """The model of `fit` as a NumPyro program, with the latent sites `own`, `cross` and `eta`.

        What `fit` records is there as deterministic sites. Start NUTS at φ = 0, as `init_to_median` nearly does.

        Examples:
            >>> import jax
            >>> import macrozoo as mz
            >>> from numpyro.infer import Predictive
            >>> us = mz.us_states()
            >>> shares = {"IL": 13, "IN": 6, "MI": 10, "OH": 11}
            >>> model = mz.SpatialSVAR(us.series[["inflation", *shares, "rate"]], us.polygons, shares, "rate", lags=1)
            >>> draw_sites = Predictive(model.numpyro_model, num_samples=10)
            >>> with jax.enable_x64(True):
            ...     sites = jax.eval_shape(draw_sites, jax.random.key(0))  # This finds the shapes without drawing.
            >>> sites["phi"].shape
            (10, 4)
        """
        require_float64()
        refuse_draws_of_fit("a0", "own")
        program.program(program.widths_of(self._structure), jax.device_put(self._sampler_data))

    def _kernel(self, sampler: str, run: Run, thin: int) -> Sampler:
        if sampler == "gibbs":
            return posterior.gibbs(thin, run.chains, self._structure)
        widths = program.widths_of(self._structure)
        return nuts.sampler(nuts.Settings(bind(program.program, widths), bind(program.start, widths), run.warmup))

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
        thin: int = 15,
        device: Any = None,
        checkpoint: Folder = None,
    ) -> Result:
        """Draw from the posterior, and warn if the chains have not mixed.

        The Gibbs sampler alternates Waggoner and Zha's (2003) step for `a0` with normal draws of each equation's
        coefficients. The chains stay where det(I − diag(φ)W) > 0, as it is at φ = 0.

        Args:
            draws: The number of draws of each chain.
            chains: The number of chains.
            warmup: The draws to discard first, by default 300.
            seed: The same seed gives the same draws.
            sampler: `"gibbs"`, which is the default, or `"nuts"`.
            progress: Whether to show a progress bar.
            thin: The number of Gibbs sweeps for each draw.
            device: Where to run, as for `on_device`.
            checkpoint: A folder from which an interrupted fit resumes.

        Returns:
            The posterior of `a0`, `lag_coef`, `intercept`, `phi` (region) and `resid_cov`, in ArviZ's container.

        Examples:
            >>> import macrozoo as mz
            >>> us = mz.us_states()
            >>> shares = {"IL": 13, "IN": 6, "MI": 10, "OH": 11}
            >>> model = mz.SpatialSVAR(us.series[["inflation", *shares, "rate"]], us.polygons, shares, "rate", lags=1)
            >>> result = model.fit(draws=200, chains=2, progress=False)
            >>> dict(result.posterior["phi"].sizes)
            {'chain': 2, 'draw': 200, 'region': 4}
        """
        sampler = self._sampler(sampler)
        thin = whole_number(thin, "thin")
        run = self._run(draws, chains, warmup, seed, progress, default_warmup=300)

        # A draw holds a square matrix for each lag, two more for a0 and the covariance, and the residuals.
        dates, variables = self._data.shape
        numbers_per_draw = variables**2 * (self.lags + 2) + variables * dates
        chunk = chunk_for(run.chains * numbers_per_draw)
        sampled = run_chains(self._kernel(sampler, run, thin), self._sampler_data, chunk=chunk, **run._asdict())

        # NUTS also returns the latent sites, which are not kept.
        sampled["posterior"] = {name: sampled["posterior"][name] for name in posterior.RECORDED}
        return self.build_result(sampled, sampler=sampler, seed=run.seed, warmup=run.warmup, thin=thin)
