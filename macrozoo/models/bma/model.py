"""The labelled model average."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import jax
import numpy as np
import pandas as pd
import xarray as xr
from jax.typing import ArrayLike
from tqdm import tqdm

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, warn, whole_number
from macrozoo.inference import enumeration, memory
from macrozoo.inference.precision import float64, require_float64
from macrozoo.inference.runner import bind, chunk_for, map_draws, run_chains
from macrozoo.inference.var import AnyArray
from macrozoo.language import Phrase, say
from macrozoo.models.base import Draws, Folder, Model, Run, fitting
from macrozoo.models.bma import inputs, program
from macrozoo.models.substitution import refuse_draws_of_fit
from macrozoo.results import Result
from macrozoo.results.container import Labels
from macrozoo.results.views.averaging import AveragingView, mixture_moments, with_constant
from macrozoo.results.views.base import evenly_spaced

QUICK = 25
"""Up to this many optional regressors, ``fit`` enumerates by default."""

LARGEST = 34
"""More optional regressors than this are never enumerated."""

STEPS_PER_REGRESSOR = 10
"""By default, MC³ takes this many steps for each regressor between two draws."""

SUMMARY = ("pip", "mean", "sd")
"""A coefficient's posterior inclusion probability, mean and standard deviation."""

BY_REGRESSOR = ["included", "beta", *(f"{how}_{what}" for how in ("conditional", "exact") for what in SUMMARY)]


def _summary_table(pip: AnyArray, mean: AnyArray, sd: AnyArray, regressors: pd.Index) -> pd.DataFrame:
    return pd.DataFrame({"pip": pip, "mean": mean, "sd": sd}, index=regressors.rename("regressor"))


def _pooled(pip: np.ndarray, mean: np.ndarray, sd: np.ndarray, regressors: pd.Index) -> pd.DataFrame:
    """The summary of an equal mixture, from those of its components, which lie along the first axis."""
    pooled_mean, pooled_sd = mixture_moments(mean, sd)
    return _summary_table(pip.mean(axis=0), pooled_mean, pooled_sd, regressors)


class BMA(Model):
    """Bayesian model averaging of y = α + X_γ β + ε, over the subsets γ of the regressors.

    The priors are those of Fernández, Ley and Steel (2001), as in section 3 of Serrano and Nakane. The regressors are
    centred, p(α, σ) ∝ 1/σ, and β | σ ~ N(0, σ² g (X_γ'X_γ)⁻¹). With N observations, a model of more than N − 3
    regressors has probability zero, and so has one whose regressors are collinear.

    Args:
        y: The outcome, with a label for each observation.
        X: The K candidate regressors. Its rows are matched to ``y`` by label.
        g: Zellner's g. It is ``"benchmark"`` for max(N, K²), ``"unit"`` for N, or a number.
        model_prior: The prior over models. It is ``"uniform"``, ``"beta-binomial"``, or a prior inclusion
            probability: one number, or a mapping in which the regressors that are not named get 0.5.
        always: The regressors that are in every model.

    Raises:
        InputError: If ``X`` lacks a label of ``y``, a value is missing, or a column is constant.

    Examples:
        Income grew more slowly in the US states that were richer in 1959.

        >>> import macrozoo as mz
        >>> us = mz.us_states()
        >>> table = mz.BMA(us.series[us.states].mean(), us.covariates).enumerate()
        >>> table.loc["log_income_1959"].round(3).to_dict()
        {'pip': 1.0, 'mean': -0.016, 'sd': 0.002}
    """

    samplers = ("enumerate", "mc3")
    main_parameters = ("included", "sigma")
    remedy = Phrase("Take more draws, or in Python give fit() a larger thin.")
    dims = {"y": ("observation",), "X": ("observation", "regressor"), **dict.fromkeys(BY_REGRESSOR, ("regressor",))}

    def __init__(
        self,
        y: pd.Series,
        X: pd.DataFrame,
        g: str | float = "benchmark",
        model_prior: inputs.ModelPrior = "uniform",
        always: Iterable[str] = (),
    ) -> None:
        self._y, self._X = inputs.aligned(y, X)
        forced = inputs.forced_regressors(always, self._X)
        collinear = checks.collinear_columns(self._X)
        if collinear:
            warn(
                say(
                    "{names} are exactly collinear. Models that hold such a set get probability zero.",
                    names=listing(collinear),
                )
            )
        self.always = tuple(forced)
        self.g = inputs.zellner_g(g, self._X)
        model_prior = checks.as_series(model_prior, "model_prior")
        self._arrays = inputs.to_arrays(self._y, self._X, self.g, model_prior, forced)
        if isinstance(model_prior, Mapping | pd.Series):
            model_prior = {str(name): float(value) for name, value in model_prior.items()}
        self._model_prior = model_prior

    @property
    def _optional(self) -> int:
        """How many regressors a model may include or leave out."""
        return self._X.shape[1] - len(self.always)

    def __repr__(self) -> str:
        prior = "by regressor" if isinstance(self._model_prior, dict) else self._model_prior
        return (
            f"BMA: {len(self._y)} observations of {self._y.name!r}, 2^{self._optional} models\n"
            f"  regressors: {listing(self._X.columns)}\n"
            f"  always in: {listing(self.always) or 'none'}\n"
            f"  g = {self.g:g}, model prior: {prior}"
        )

    def result_coords(self) -> dict[str, Labels]:
        """The labels of the regressors and the observations."""
        return {"regressor": self._X.columns, "observation": self._X.index}

    def result_options(self) -> dict[str, Any]:
        """The arguments, as JSON can hold them."""
        return {"g": self.g, "model_prior": self._model_prior, "always": list(self.always)}

    def data_groups(self) -> dict[str, xr.Dataset]:
        """The outcome and the regressors, as a result holds them."""
        return {
            "observed_data": self.labelled({"y": self._y.to_numpy(copy=True)}),
            "constant_data": self.labelled({"X": self._X.to_numpy(copy=True)}),
        }

    @classmethod
    def from_result(cls, result: Result) -> Self:
        """The model that was fitted to give ``result``."""
        view = AveragingView.of(result)
        return cls(*view.data(), **view.options)

    @staticmethod
    def replicate(result: Result, seed: int) -> xr.DataArray:
        """New outcomes at the same regressors, y = α + (X − X̄)β + σε, for each draw."""
        view = AveragingView.of(result)
        _, regressors = view.data()
        memory.require(8 * view.count * len(regressors), "Keep fewer draws, with result.isel(draw=slice(500)).")
        mean = view.draws("intercept")[:, None] + view.draws("beta") @ (regressors - regressors.mean()).to_numpy().T
        outcomes = np.random.default_rng(seed).normal(mean, view.draws("sigma")[:, None])
        return view.wrap(outcomes, {"observation": view.array("y")["observation"].values}, "y")

    def numpyro_model(self, g: ArrayLike | None = None) -> None:
        """The model as a NumPyro program. Its site ``optional`` is discrete, so sample it with `MC3`.

        ``included``, ``beta``, ``intercept`` and ``sigma`` are deterministic sites. The priors are improper.

        Args:
            g: Another value of Zellner's g, such as one that your own program samples.

        Examples:
            >>> import macrozoo as mz
            >>> us = mz.us_states()
            >>> growth = us.series[us.states]
            >>> model = mz.BMA(growth.mean(), us.covariates)
            >>> import jax
            >>> from numpyro.infer import Predictive
            >>> with jax.enable_x64(True):  # This finds the sites' shapes without drawing.
            ...     sites = jax.eval_shape(Predictive(model.numpyro_model, num_samples=10), jax.random.key(0))
            >>> sites["included"].shape
            (10, 8)
        """
        require_float64()
        refuse_draws_of_fit("beta", "beta_standard")
        data = jax.device_put(self._arrays)
        if g is not None:
            data = data._replace(space=data.space._replace(g=g))
        program.program(len(self.always), data)

    def _average(self, data: program.BMAData) -> enumeration.Average:
        """The exact average over all models, in the standardised units and the order of ``data``."""
        if self._optional > LARGEST:
            raise InputError(f"2^{self._optional} models are too many to enumerate. Use fit(sampler='mc3').")
        return jax.device_get(enumeration.average(data.space, len(self.always)))

    def _exact_table(self, data: program.BMAData, average: enumeration.Average) -> pd.DataFrame:
        """An exact average in the user's units and order."""
        units = data.y_length / data.x_length
        variance = np.maximum(average.second_moment - average.mean**2, 0)
        mean = average.mean * units
        sd = np.sqrt(variance) * units
        return _summary_table(average.pip[data.restore], mean[data.restore], sd[data.restore], self._X.columns)

    @float64
    def enumerate(self, *, constant: bool = False) -> pd.DataFrame:
        """Average over all models exactly.

        Args:
            constant: Whether to add a first row, ``"(constant)"``, as in Serrano and Nakane's Tables 5 and 6.

        Returns:
            A row for each regressor. ``pip`` is its posterior inclusion probability. ``mean`` and ``sd`` describe its
            coefficient, which counts as zero in the models that leave it out.

        Raises:
            InputError: If there are more than 34 optional regressors.

        Examples:
            >>> import macrozoo as mz
            >>> us = mz.us_states()
            >>> growth = us.series[us.states]
            >>> model = mz.BMA(growth.mean(), us.covariates)
            >>> model.enumerate(constant=True).index[:2].tolist()
            ['(constant)', 'violent']
        """
        table = self._exact_table(self._arrays, self._average(self._arrays))
        self._warn_if_crowded()
        return with_constant(table, self._y.mean(), self._X.mean()) if constant else table

    def _warn_if_crowded(self) -> None:
        if len(self._y) < 1.5 * self._optional:
            warn(
                say(
                    "{observations} observations are few for {optional} candidate regressors. Real effects are often "
                    "missed, and their means and intervals pulled toward zero, so a low inclusion probability is weak "
                    "evidence against one. Choose fewer candidates if you can.",
                    observations=len(self._y),
                    optional=self._optional,
                )
            )

    def _draw_independently(self, run: Run, average: enumeration.Average) -> Draws:
        """Draw models from their exact probabilities, and then the coefficients given each model."""
        always = len(self.always)
        total = run.chains * run.draws
        model_key, coefficient_key = jax.random.split(jax.random.key(run.seed))

        uniforms = np.asarray(jax.random.uniform(model_key, (total, 2)))
        models = enumeration.sample(self._arrays.space, always, np.asarray(average.subtree_probability), uniforms)

        keys = jax.random.split(coefficient_key, total)
        draw = bind(program.draw, always)
        draws = map_draws(draw, (keys, models), (self._arrays,), together=True, progress=run.progress)
        return jax.tree.map(lambda leaf: leaf.reshape(run.chains, run.draws, *leaf.shape[1:]), draws)

    def _run_mc3(self, data: program.BMAData, run: Run, thin: int) -> Draws:
        chunk = chunk_for(run.chains * self._X.shape[1] ** 2, most=50)
        return run_chains(program.sampler(len(self.always), thin), data, chunk=chunk, **run._asdict())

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
        thin: int | None = None,
        device: Any = None,
        checkpoint: Folder = None,
    ) -> Result:
        """Draw models and their coefficients from the posterior, and warn if the chains have not mixed.

        Args:
            draws: The number of draws of each chain.
            chains: The number of chains.
            warmup: The draws of MC³ to discard first, by default 100.
            seed: The same seed gives the same draws.
            sampler: ``"enumerate"`` gives independent draws, and is the default up to 25 optional regressors. Beyond
                that the default is ``"mc3"``.
            progress: Whether to show a progress bar.
            thin: The steps of MC³ for each draw, by default 10 for each regressor.
            device: Where to run, as for `on_device`.
            checkpoint: A folder from which an interrupted fit resumes.

        Returns:
            The posterior of ``included(regressor)``, ``beta(regressor)``, ``sigma`` and ``intercept``. The last is α,
            the outcome at the regressors' means.

        Examples:
            >>> import macrozoo as mz
            >>> us = mz.us_states()
            >>> growth = us.series[us.states]
            >>> model = mz.BMA(growth.mean(), us.covariates)
            >>> model.fit(draws=200, progress=False).posterior["beta"].shape
            (4, 200, 8)
        """
        if sampler is None and self._optional > QUICK:
            sampler = "mc3"
        sampler = self._sampler(sampler)
        run = self._run(draws, chains, warmup, seed, progress, default_warmup=100)
        self._warn_if_crowded()

        if sampler == "mc3":
            thin = STEPS_PER_REGRESSOR * self._X.shape[1] if thin is None else whole_number(thin, "thin")
            sampled = self._run_mc3(self._arrays, run, thin)
            return self.build_result(sampled, sampler=sampler, seed=run.seed, warmup=run.warmup, thin=thin)

        average = self._average(self._arrays)
        table = self._exact_table(self._arrays, average)
        exact = {f"exact_{name}": table[name].to_numpy() for name in SUMMARY}
        exact["log_evidence"] = average.log_evidence
        sampled = self._draw_independently(run, average)
        return self.build_result(sampled, exact, independent=True, sampler=sampler, seed=run.seed, warmup=0)

    def _outcome_draws(self, outcomes: xr.DataArray | pd.DataFrame, count: int) -> np.ndarray:
        """``count`` evenly spaced draws of the outcome, as (draw, observation) in the order of the model's rows."""
        if isinstance(outcomes, xr.DataArray):
            if outcomes.ndim != 3 or not {"chain", "draw"} <= set(outcomes.dims):
                raise InputError(f"outcomes must have dimensions (chain, draw, label), not {outcomes.dims}.")
            outcomes = outcomes.stack(sample=("chain", "draw")).transpose("sample", ...).to_pandas()
        table = checks.numeric_table(outcomes, "outcomes")
        checks.require_labels(table.columns, list(self._X.index), "outcomes")
        used = table.iloc[evenly_spaced(len(table), count)][self._X.index]
        checks.refuse_constant(used.T, "the draws in outcomes")
        return used.to_numpy()

    def _table_for_outcome(self, y: np.ndarray, seed: int) -> pd.DataFrame:
        """The model average of another outcome. It is exact where that is quick, and otherwise a short run of MC³."""
        data = inputs.with_outcome(self._arrays, y)
        if self._optional <= QUICK:
            return self._exact_table(data, self._average(data))

        regressors = self._X.shape[1]
        run = Run(draws=50, chains=4, warmup=25, seed=seed, progress=False)
        statistics = self._run_mc3(data, run, STEPS_PER_REGRESSOR * regressors)["sample_stats"]
        pip, mean, sd = (statistics[f"conditional_{name}"].reshape(-1, regressors) for name in SUMMARY)
        return _pooled(pip, mean, sd, self._X.columns)

    @float64
    def cut(
        self, outcomes: xr.DataArray | pd.DataFrame, draws: int = 200, seed: int = 0, progress: bool = True
    ) -> pd.DataFrame:
        """Repeat the model average on posterior draws of the outcome, in place of ``y``, and pool the results.

        This is the cut posterior. It carries the uncertainty of an estimated outcome into the regression, and nothing
        feeds back to the first stage. Each average is exact up to 25 optional regressors, and beyond that it is a short
        run of MC³.

        Args:
            outcomes: Draws of the outcome: a DataArray (chain, draw, label), or a DataFrame with a row for each draw
                and a column for each label.
            draws: How many of them to use. They are evenly spaced.
            seed: The seed of the runs of MC³.
            progress: Whether to show a progress bar.

        Returns:
            A row for each regressor, with the columns of `BMA.enumerate` and ``pip_mcse``. That is the Monte Carlo
            error of ``pip``, which takes the draws of the outcome as independent.

        Examples:
            >>> import macrozoo as mz
            >>> us = mz.us_states()
            >>> growth = us.series[us.states]
            >>> model = mz.BMA(growth.mean(), us.covariates)
            >>> resampled = growth.sample(49 * 20, replace=True, random_state=0)
            >>> outcomes = resampled.groupby([i // 49 for i in range(49 * 20)]).mean()  # 20 draws of the mean growth
            >>> model.cut(outcomes, progress=False).columns.tolist()
            ['pip', 'mean', 'sd', 'pip_mcse']
        """
        used = self._outcome_draws(outcomes, whole_number(draws, "draws"))
        self._warn_if_crowded()
        tables = []
        for i, y in enumerate(tqdm(used, "Averaging", disable=not progress, leave=False, delay=0.5)):
            tables.append(self._table_for_outcome(y, seed * len(used) + i))
        pip, mean, sd = (np.array([table[name] for table in tables]) for name in SUMMARY)
        return _pooled(pip, mean, sd, self._X.columns).assign(pip_mcse=pd.DataFrame(pip).sem().to_numpy())
