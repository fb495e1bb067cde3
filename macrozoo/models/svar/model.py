"""The labelled SVAR."""

import dataclasses
import functools
from collections.abc import Iterable
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pandas as pd
import xarray as xr
from jax.typing import ArrayLike

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polars_tables import as_pandas
from macrozoo.data_loaders.windows import first_and_last, rows_between
from macrozoo.errors import InputError, listing, one_of, position, warn, whole_number
from macrozoo.inference import bootstrap, memory, nuts
from macrozoo.inference.precision import float64, require_float64
from macrozoo.inference.runner import Sampler, bind, chunk_for, run_chains
from macrozoo.inference.waggoner_zha import find_blocks
from macrozoo.language import Phrase, say
from macrozoo.models import sims_zha
from macrozoo.models.base import Draws, Folder, Run, fitting
from macrozoo.models.sims_zha import SimsZha
from macrozoo.models.substitution import refuse_draws_of_fit
from macrozoo.models.svar import bases, classical, estimation, evidence, gibbs, program, restrictions, streaming
from macrozoo.models.svar import identification as identifying
from macrozoo.models.svar.posterior import Posterior, SVARData, find_posterior
from macrozoo.models.svar.restrictions import Restriction
from macrozoo.models.var_base import VAR_DIMS, VARModel
from macrozoo.results import Estimate, Result, dataset
from macrozoo.results import replications as replicating
from macrozoo.results.container import Labels
from macrozoo.results.protocols import BlockBootstrap, Evidence
from macrozoo.results.views import VARDataView
from macrozoo.results.views.var import SCALE_SITE


def _volatile_rows(periods: Any, dates: pd.Index, labels: pd.Index) -> np.ndarray:
    """The rows of one period or of several. ``labels`` are the data's rows as the user gave them."""
    if periods is None:
        periods = []
    elif not isinstance(periods, list | tuple) and np.ndim(periods) == 0:
        periods = [periods]
    rows: set[int] = set()
    for period in periods:
        start, end = first_and_last(period, "A volatile period")
        found = rows_between(dates, start, end, labels=labels)
        if not found:
            span = start if start is end else f"from {start or 'the start'} to {end or 'the end'}"
            raise InputError(
                f"The volatile period {span} is outside {checks.show(dates[0])} to {checks.show(dates[-1])}. "
                "Extend the sample, or leave the period out."
            )
        rows.update(found)
    if len(rows) > len(dates) / 2:
        raise InputError(f"{len(rows)} of {len(dates)} dates are volatile. Most must be ordinary, to set the scale.")
    return np.array(sorted(rows), int)


class SVAR(VARModel):
    """The structural VAR a0·y(t) = Σ F_l y(t−l) + c + G·exog(t) + ε(t), with ε ~ N(0, I) (Waggoner and Zha 2003).

    A row of ``a0`` is an equation, which is named after a series. The posterior holds ``a0`` and the reduced form:
    ``lag_coef``, ``intercept`` and ``exog_coef``.

    Args:
        data: A row for each date and a column for each series. The first ``lags`` rows are the presample.
        lags: The number of lags.
        identification: The restrictions on ``a0``. They are ``"recursive"`` (in column order),
            `regional_blocks`, a boolean DataFrame (equation × variable, True where free) or
            `LinearRestrictions`.
        lag_restrictions: The restrictions on the F_l. They are such a DataFrame for all lags, a mapping from lag to
            DataFrame, or `LinearRestrictions`.
        prior: The Sims-Zha prior.
        exog: Exogenous series, which are matched to the data by period.
        volatile: Periods such as ``["2009", "2020Q2"]``, or spans such as ``[("2020-03", "2020-12")]`` or a slice. On
            each of their dates all shocks share an unknown scale of one or more, which is ``volatility`` (Lenza and
            Primiceri 2022).

    Raises:
        InputError: If the data have gaps or too few rows, or the restrictions do not identify the equations.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> model = mz.SVAR(data, lags=1, prior=mz.SimsZha(unit_root=0, cointegration=0))
        >>> result = model.fit(draws=200, progress=False)
        >>> result.posterior["lag_coef"].dims
        ('chain', 'draw', 'lag', 'equation', 'variable')
    """

    samplers = ("gibbs", "nuts")
    main_parameters = ("a0", "intercept", "volatility", "impact")
    remedy = Phrase(
        "Take more draws. If that fails, the data say little about a simultaneous block: restrict it further."
    )
    dims = VAR_DIMS | {"response": ("horizon", "variable"), "impact": ("variable",), "volatility": ("volatile_date",)}

    def __init__(
        self,
        data: pd.DataFrame,
        lags: int,
        identification: Restriction = "recursive",
        lag_restrictions: Restriction = None,
        prior: SimsZha = SimsZha(),  # noqa: B008 (frozen)
        exog: pd.DataFrame | None = None,
        *,
        volatile: Any = None,
    ) -> None:
        super().__init__(data, lags, exog, restrictions.regions_of(identification))
        self.prior = prior
        self._volatile_rows = _volatile_rows(volatile, self._data.index[self.lags :], as_pandas(data).index)
        self._prior_values = sims_zha.resolve(prior, self._data, self.lags, self._exog, self._volatile_rows)
        sims_zha.warn_of_conflict(self._prior_values, self._data, self.lags)

        names = list(self._data.columns)
        exog_names = [] if self._exog is None else list(self._exog.columns)
        self._regressors = len(names) * self.lags + 1 + len(exog_names)
        self._current_bases = bases.current_bases(identification, names)
        self._lag_bases = bases.lag_bases(lag_restrictions, names, self.lags, exog_names)
        identifying.check(self._current_bases, self._lag_bases, names)
        self._blocks = find_blocks(bases.free_pattern(self._current_bases))
        self._free = tuple(basis.shape[1] for basis in self._current_bases)
        self._described = {
            "identification": restrictions.describe(identification),
            "lag_restrictions": restrictions.describe(lag_restrictions),
        }

    @functools.cached_property
    def _arrays(self) -> SVARData:
        """The model on arrays. It is built on first use, since its layout grows as the cube of the number of series."""
        memory.require(48 * len(self._free) ** 3, "For so many series, keep only one shock's responses=.")
        y, x = self.regression()
        layout = bases.build_layout(self._current_bases, self._lag_bases)
        return SVARData(y, x, self._prior_values, layout, np.ones(len(y)), self._volatile_rows)

    def __repr__(self) -> str:
        series = listing(self._data.columns)
        if self.regions:
            series += f" ({len(self.regions)} regions)"
        if len(self._volatile):
            draws = f"Gibbs, with {len(self._volatile)} volatile dates"
        elif self._blocks.joint.size:
            draws = f"Gibbs for {listing(self._data.columns[self._blocks.joint])}"
        else:
            draws = "independent, with no warm-up"
        others = sum(basis.shape[1] for basis in self._lag_bases)
        return (
            f"SVAR: {self._sample_line()}\n"
            f"  series: {series}\n"
            f"  free coefficients: {sum(self._free)} of {len(self._free) ** 2} current, {others} others\n"
            f"  prior: {self.prior}\n"
            f"  draws: {draws}"
        )

    @property
    def _volatile(self) -> pd.Index:
        return self._data.index[self.lags + self._volatile_rows]

    def result_coords(self) -> dict[str, Labels]:
        """The labels of a VAR, and the volatile dates."""
        return super().result_coords() | {"volatile_date": self._volatile}

    def result_options(self) -> dict[str, Any]:
        """The arguments, as JSON can hold them."""
        volatile = [checks.show(date) for date in self._volatile] or None
        return {"lags": self.lags, **self._described, "prior": self.prior.as_dict(), "volatile": volatile}

    @classmethod
    def from_result(cls, result: Result) -> Self:
        """The model that was fitted to give ``result``."""
        var = VARDataView.of_either(result)
        options = var.options
        return cls(
            var.fitted_series(),
            options["lags"],
            restrictions.restore(options["identification"]),
            restrictions.restore(options["lag_restrictions"]),
            SimsZha.from_record(options["prior"]),
            var.exog(),
            volatile=options.get("volatile"),
        )

    def replace(self, **changes: Any) -> "SVAR":
        """The same model, with some of its arguments changed.

        Args:
            **changes: New values for any of the arguments of `SVAR`, such as ``lags=4``.

        Returns:
            A new model. This one stays as it is.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
            >>> model = mz.SVAR(data, lags=1, prior=mz.SimsZha(unit_root=0, cointegration=0))
            >>> model.replace(lags=2).lags
            2
        """
        arguments = {
            "data": self._data,
            "lags": self.lags,
            "identification": restrictions.restore(self._described["identification"]),
            "lag_restrictions": restrictions.restore(self._described["lag_restrictions"]),
            "prior": self.prior,
            "exog": self._exog,
            "volatile": self.result_options()["volatile"],
        }
        return SVAR(**arguments | changes)

    def _at_likeliest_scales(self, data: SVARData) -> Posterior:
        """The posterior of ``data``, given the likeliest scales of any volatile dates."""
        if data.volatile.size:
            logs, _ = evidence.maximise(self.lags, (), data)
            data = evidence.with_values((), data, logs)
        return find_posterior(self.lags, data)

    @functools.cached_property
    def _scaled_posterior(self) -> Posterior:
        with jax.enable_x64(True), jax.core.eval_context():  # The first use may be inside a user's trace.
            return jax.device_get(self._at_likeliest_scales(self._arrays))

    @property
    def _posterior(self) -> Posterior:
        """What the samplers take: the mode at the likeliest scales, and the data with their scales still unknown."""
        return self._scaled_posterior._replace(data=self._arrays)

    def numpyro_model(self, scale: ArrayLike | None = None, **hyperparameters: ArrayLike) -> None:
        """The model as a NumPyro program, with one latent vector, ``structure``, and the observed site ``y``.

        ``a0`` (with its signs normalised), ``lag_coef`` and ``intercept`` are deterministic sites. Call it inside
        your own program, and pass it what you sample.

        Args:
            scale: The sd of each period's shocks. It is recorded, so that forecasts and the like allow for it.
            **hyperparameters: Values for the prior's numbers, such as ``lag=``.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
            >>> model = mz.SVAR(data, lags=1, prior=mz.SimsZha(unit_root=0, cointegration=0))
            >>> import jax
            >>> from numpyro.infer import Predictive
            >>> with jax.enable_x64(True):  # This finds the sites' shapes without drawing.
            ...     sites = jax.eval_shape(Predictive(model.numpyro_model, num_samples=10), jax.random.key(0))
            >>> sites["a0"].shape
            (10, 3, 3)
        """
        require_float64()
        refuse_draws_of_fit("a0", "structure")
        posterior = jax.device_put(self._posterior)
        data = posterior.data
        for name in hyperparameters:
            one_of(name, sims_zha.HYPERPARAMETERS, "hyperparameter")
        data = data._replace(prior=data.prior.with_hyperparameters(hyperparameters))
        if scale is not None:
            if jnp.shape(jnp.asarray(scale)) not in ((), data.weight.shape):
                raise InputError(f"scale needs one value for each of the {len(data.y)} periods after the presample.")
            data = data._replace(weight=data.weight / jnp.asarray(scale))
            numpyro.deterministic(SCALE_SITE, 1 / data.weight)
        program.program(self.lags, self._free, posterior._replace(data=data))

    @float64
    def marginal_likelihood(self, method: str = "auto", chains: int = 16, seed: int = 0) -> Evidence:
        """The log density of the data, given the presample.

        A triangular pattern has a closed form, and simultaneous blocks go by bridge sampling. The scales of volatile
        dates are integrated out by importance sampling.

        Args:
            method: ``"auto"``, or ``"bridge"`` to use bridge sampling for every equation.
            chains: How many chains the bridge sampler runs.
            seed: The seed of the simulations.

        Returns:
            Its ``value``, its Monte Carlo ``error``, and the ``method`` in words.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
            >>> model = mz.SVAR(data, lags=1, prior=mz.SimsZha(unit_root=0, cointegration=0))
            >>> model.marginal_likelihood().method
            'closed form'
        """
        bridge_all = one_of(method, ["auto", "bridge"], "method") == "bridge"
        chains = whole_number(chains, "chains", 2)
        seed = whole_number(seed, "seed", 0)
        name = "bridge sampling" if bridge_all or self._blocks.joint.size else "closed form"
        if not len(self._volatile):
            return Evidence(*evidence.given_scales(self.lags, self._arrays, bridge_all, chains, seed), name)

        at_mode = self._scaled_posterior.data
        value, error = evidence.given_scales(self.lags, at_mode, bridge_all, chains, seed)

        # These draws only shape the proposal, whose quality shows in the error.
        run = Run(draws=100 + 10 * len(self._volatile), chains=2, warmup=50, seed=seed, progress=False)
        chunk = chunk_for(2 * len(self._free) * sum(at_mode.x.shape))
        sampled = run_chains(gibbs.volatile_sampler(self.lags), self._posterior, chunk=chunk, **run._asdict())
        likeliest = 1 / at_mode.weight[at_mode.volatile]
        scale_draws = np.vstack(list(sampled["posterior"]["volatility"]))
        correction, its_error = evidence.over_scales(self.lags, self._arrays, likeliest, scale_draws, seed)
        name += ", with importance sampling of the scales"
        return Evidence(float(value + correction), float(np.hypot(error, its_error)), name)

    @float64
    def tune(self, hyperparameters: Iterable[str] = ("overall", "lag")) -> "SVAR":
        """Choose some of the prior's numbers by maximising the marginal likelihood, with its exact gradient.

        Simultaneous blocks and the scales of volatile dates enter at their modes.

        Args:
            hyperparameters: Names of `SimsZha`'s numbers, each of which must start above zero.

        Returns:
            The model with the best values.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
            >>> model = mz.SVAR(data, lags=1, prior=mz.SimsZha(unit_root=0, cointegration=0))
            >>> tuned = model.tune(["lag"])
            >>> tuned.marginal_likelihood().value > model.marginal_likelihood().value
            True
        """
        named = [hyperparameters] if isinstance(hyperparameters, str) else hyperparameters
        names = tuple(dict.fromkeys(one_of(name, sims_zha.HYPERPARAMETERS, "hyperparameter") for name in named))
        if not names or not all(getattr(self.prior, name) for name in names):
            raise InputError("Name hyperparameters to tune, and start each above zero.")
        logs, converged = evidence.maximise(self.lags, names, self._arrays)
        if not converged:
            warn(say("The search for the best {names} did not converge.", names=listing(names)))
        best = dict(zip(names, np.exp(logs[: len(names)]), strict=True))
        return self.replace(prior=dataclasses.replace(self.prior, **best))

    @float64
    def predictive_densities(self, row: int, draws: int, seed: int) -> np.ndarray:
        """The log density of the data's ``row`` on each of ``draws`` from the posterior given the rows before it."""
        data = self._arrays
        period = row - self.lags

        # The prior's scales come from the earlier rows too, but for an exogenous series that has not moved yet.
        exog = None if self._exog is None else self._exog.iloc[:row]
        volatile = data.volatile[data.volatile < period]
        prior = sims_zha.resolve(self.prior, self._data.iloc[:row], self.lags, exog, volatile)
        prior = prior._replace(exog_sd=np.where(prior.exog_sd > 0, prior.exog_sd, data.prior.exog_sd))

        # A weight of zero leaves a row out and keeps every shape, so that each row reuses the compiled code.
        weight = (np.arange(len(data.y)) < period).astype(float)
        posterior = self._at_likeliest_scales(data._replace(prior=prior, weight=weight))
        densities = evidence.predictive_draws(
            draws, jax.random.key(seed), posterior, data.y[period], data.x[period], period in data.volatile
        )
        return np.asarray(densities)

    def _least_squares(self) -> tuple[classical.Fit, classical.Regression]:
        y, x = self.regression()
        regression = classical.Regression(
            presample=self._data.to_numpy()[: self.lags],
            fixed=x[:, self.lags * y.shape[1] :],
            layout=self._arrays.layout,
            regressors=np.array([basis.shape[1] for basis in self._lag_bases]),
            volatile=self._volatile_rows,
        )
        return estimation.checked_fit(self.lags, y, x, regression, self._data.columns), regression

    def _labelled_replications(self, found: classical.Fit) -> xr.Dataset:
        values = estimation.parameters(self.lags, found, self._volatile_rows)
        return dataset(values, {name: ("replication", *self.dims[name]) for name in values}, self.result_coords())

    @float64
    def estimate(self, replications: int = 1000, seed: int = 0, *, correct_bias: bool = True) -> Estimate:
        """Estimate the reduced form by least squares and ``a0`` by maximum likelihood. The prior plays no part.

        The errors' covariance is their sum of squares over T − k, for k regressors. Restricted lags, and the scales of
        volatile dates, are estimated by maximum likelihood together with ``a0``.

        Args:
            replications: The number of samples in the residual bootstrap. Zero gives no standard errors and no bands.
            seed: The seed of the bootstrap.
            correct_bias: Whether to centre the replications on the estimate less its bias, as far as the VAR stays
                stable (Kilian 1998). False gives the plain percentile bands of most papers, which cover less often.
                The estimate itself is the same either way.

        Returns:
            An estimate, whose ``stderr`` are the standard deviations of its replications. `irf_bands` gives the bands
            of its responses, and `bootstrap_draws` leads to those of anything else.

        Raises:
            InputError: If there are too few dates for the regressors, or these are collinear.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
            >>> model = mz.SVAR(data, lags=1, prior=mz.SimsZha(unit_root=0, cointegration=0))
            >>> estimate = model.estimate(replications=200)
            >>> mz.irf_bands(estimate, "rate", horizon=5, size=1.0).shape
            (3, 6, 3)
        """
        count = whole_number(replications, "replications", 0)
        seed = whole_number(seed, "seed", 0)
        if 0 < count < estimation.FEWEST_REPLICATIONS:
            raise InputError(f"replications must be 0, or at least {estimation.FEWEST_REPLICATIONS}, not {count}.")
        fit, regression = self._least_squares()
        params = self.labelled(estimation.parameters(self.lags, fit, self._volatile_rows))
        stderr = params * np.nan
        groups = {}
        if count:
            resampling = bootstrap.independent(np.random.default_rng(seed), np.asarray(fit.errors), count)
            found = estimation.replications(self.lags, fit, regression, resampling, correct_bias)
            groups[replicating.GROUP] = self._labelled_replications(found)
            stderr = groups[replicating.GROUP].std("replication", ddof=1)
        return self.build_estimate(
            params,
            stderr,
            groups,
            loglik=float(fit.loglik),
            converged=bool(fit.converged),
            seed=seed,
            correct_bias=int(bool(correct_bias)),
        )

    @float64
    def block_bootstrap(
        self, observed: np.ndarray, length: int, replications: int, seed: int, correct_bias: bool
    ) -> BlockBootstrap:
        """The bootstrap of `estimate` in moving blocks, as `external_instruments` needs it."""
        fit, regression = self._least_squares()
        rng = np.random.default_rng(seed)
        resampling = bootstrap.moving_blocks(rng, np.asarray(fit.errors), replications, observed, length)
        found = estimation.replications(self.lags, fit, regression, resampling, correct_bias)
        errors = dataset({"u": found.errors}, {"u": ("replication", "date", "variable")}, self.result_coords())["u"]
        return BlockBootstrap(self._labelled_replications(found), errors, resampling.rows)

    def _kernel(self, sampler: str, warmup: int) -> Sampler:
        if sampler == "nuts":
            model = bind(program.program, self.lags, self._free)
            return nuts.sampler(nuts.Settings(model, bind(program.start, self._free), warmup))
        if len(self._volatile):
            return gibbs.volatile_sampler(self.lags)
        return gibbs.sampler(self.lags)

    def _sample(self, kernel: Sampler, run: Run) -> Draws:
        chunk = chunk_for(run.chains * len(self._free) * sum(self._arrays.x.shape))
        return run_chains(kernel, self._posterior, chunk=chunk, **run._asdict())

    def _stream(self, kernel: Sampler, run: Run, independent: bool, shock: int, horizon: int) -> Draws:
        """Draws of one shock's responses. If they are independent and no lag is restricted, no coefficient is drawn."""
        lags_restricted = any(basis.shape[1] < self._regressors for basis in self._lag_bases)
        if lags_restricted or not independent:
            return self._sample(streaming.dropping(kernel, shock, horizon), run)
        y, x = self.regression()
        stream = streaming.prepare(self.lags, y, x, self._prior_values, self._current_bases, self._blocks.pivot, shock)
        chunk = chunk_for(run.chains * (len(self._free) ** 2 + self._regressors * horizon) // 16, most=16)
        return run_chains(streaming.direct(horizon), stream, chunk=chunk, **run._asdict())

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
        responses: tuple[str, int] | None = None,
        device: Any = None,
        checkpoint: Folder = None,
    ) -> Result:
        """Draw from the posterior, and warn if the chains have not mixed.

        Args:
            draws: The number of draws of each chain.
            chains: The number of chains.
            warmup: The draws to discard first, by default 500. A triangular pattern with no volatile dates gives
                independent draws, and takes none.
            seed: The same seed gives the same draws.
            sampler: ``"gibbs"``, which is the default, or ``"nuts"``.
            progress: Whether to show a progress bar.
            responses: A shock and a horizon, to keep that shock's ``response`` and drop the coefficients. Such a
                result is small, and serves only `irf` and `sensitivity`.
            device: Where to run, as for `on_device`.
            checkpoint: A folder from which an interrupted fit resumes.

        Returns:
            The posterior, in the installed ArviZ's container.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
            >>> model = mz.SVAR(data, lags=1, prior=mz.SimsZha(unit_root=0, cointegration=0))
            >>> model.fit(draws=200, progress=False).posterior["a0"].shape
            (4, 200, 3, 3)
        """
        sampler = self._sampler(sampler)
        run = self._run(draws, chains, warmup, seed, progress, default_warmup=500)
        independent = sampler == "gibbs" and not self._blocks.joint.size and not len(self._volatile)
        if independent:
            run = run._replace(warmup=0)
        kernel = self._kernel(sampler, run.warmup)
        attrs: dict[str, Any] = {"sampler": sampler, "seed": run.seed, "warmup": run.warmup}

        if responses is None:
            coefficients = len(self._free) * (len(self._free) + self._regressors)
            advice = "Take fewer draws, or keep only one shock's responses=."
            memory.require(8 * run.chains * run.draws * coefficients, advice)
            sampled = self._sample(kernel, run)
        elif isinstance(responses, tuple | list) and len(responses) == 2:
            shock = position(responses[0], self._data.columns, "shock")
            sampled = self._stream(kernel, run, independent, shock, whole_number(responses[1], "horizon", 0))
            attrs["streamed_shock"] = self._data.columns[shock]
        else:
            raise InputError(f"responses must be (shock, horizon), such as ('selic', 48), not {responses!r}.")
        sampled["posterior"].pop("structure", None)
        return self.build_result(sampled, independent=independent, **attrs)
