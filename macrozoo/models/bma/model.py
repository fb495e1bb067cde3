"""The labelled model average."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import jax
import numpy as np
import pandas as pd
import xarray as xr
from scipy import special
from tqdm import tqdm

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, position, real_number, warn, whole_number
from macrozoo.inference import enumeration, memory
from macrozoo.inference.model_space import Space
from macrozoo.inference.precision import float64, require_float64
from macrozoo.inference.runner import bind, chunk_for, map_draws, run_chains
from macrozoo.models.base import Draws, Folder, Model, Run, fitting
from macrozoo.models.bma import program
from macrozoo.models.substitution import refuse_draws_of_fit
from macrozoo.results import Result
from macrozoo.results.container import Labels
from macrozoo.results.views.averaging import AveragingView, mixture_moments, with_constant
from macrozoo.results.views.base import evenly_spaced
from macrozoo.results.views.series import is_one

QUICK = 25
"""Up to this many optional regressors, ``fit`` enumerates by default."""
LARGEST = 34
BY_REGRESSOR = ["included", "beta"]
BY_REGRESSOR += [f"{how}_{what}" for how in ("conditional", "exact") for what in ("pip", "mean", "sd")]


def _aligned(y: Any, X: Any) -> tuple[pd.Series, pd.DataFrame]:
    outcome = checks.numeric_table(y, "y")
    if outcome.shape[1] != 1:
        raise InputError(f"y must be one Series, not a table of {outcome.shape[1]} columns.")
    labels = checks.text_labels(outcome.index, "Rows of y")
    X = checks.numeric_table(X, "X", missing=True)
    X = X.set_axis(checks.text_labels(X.index, "Rows of X"))
    checks.require_labels(X.index, list(labels), "X")
    if len(unused := X.index.difference(labels)):
        warn(f"y has nothing for {listing(unused)}; those rows of X are left out.")
    X = checks.numeric_table(X.loc[labels], "X")
    if len(X) < 4:
        raise InputError(f"Model averaging needs at least 4 observations, and y has {len(X)}.")
    checks.refuse_constant(outcome, "y")
    checks.refuse_constant(X, "X")
    return outcome.iloc[:, 0].set_axis(labels), X


def _log_prior(model_prior: Any, optional: list[str], always: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Log odds of each optional regressor, and the log prior of each count of them."""
    count, sizes = len(optional), np.arange(len(optional) + 1)
    if isinstance(model_prior, str):
        if one_of(model_prior, ["uniform", "beta-binomial"], "model_prior") == "beta-binomial":
            return np.zeros(count), special.betaln(1 + sizes, 1 + count - sizes)
        model_prior = 0.5
    if isinstance(model_prior, Mapping | pd.Series):
        chance = checks.by_label(model_prior, optional + always, "model_prior", default=0.5)[optional]
    else:
        chance = pd.Series(real_number(model_prior, "model_prior"), index=optional, dtype=float)
    if len(bad := chance.index[(chance <= 0) | (chance >= 1)]):
        raise InputError(
            f"The prior inclusion probability of {listing(bad)} must lie strictly between 0 and 1. "
            "Use always= to force a regressor in, or leave it out of X."
        )
    return special.logit(chance.to_numpy()), np.full(count + 1, np.log1p(-chance.to_numpy()).sum())


class BMA(Model):
    """Average y = α + X_γ β + ε over subsets γ of the regressors (Fernández, Ley and Steel 2001).

    Regressors are centred, p(α, σ) ∝ 1/σ, and β | σ ~ N(0, σ² g (X_γ'X_γ)⁻¹). ``g`` is ``"benchmark"``, max(N, K²),
    ``"unit"``, N, or a number. ``model_prior`` is ``"uniform"``, ``"beta-binomial"``, or a prior inclusion
    probability: one number, or a mapping in which regressors not named get 0.5. Regressors in ``always`` are in
    every model. Models with more than N − 3 regressors or of deficient rank have probability zero.

    Rows of ``y`` and ``X`` are matched by label.
    """

    samplers = ("enumerate", "mc3")
    main_parameters = ("included", "sigma")
    remedy = "Take more draws, or raise thin."
    dims = {"y": ("observation",), "X": ("observation", "regressor"), **dict.fromkeys(BY_REGRESSOR, ("regressor",))}

    def __init__(
        self,
        y: pd.Series,
        X: pd.DataFrame,
        g: str | float = "benchmark",
        model_prior: str | float | Mapping[str, float] = "uniform",
        always: Iterable[str] = (),
    ) -> None:
        y, X = _aligned(y, X)
        n, k = X.shape
        named = [always] if is_one(always, list(X.columns)) else always
        forced = list(dict.fromkeys(X.columns[position(name, X.columns, "regressor")] for name in named))
        optional = [name for name in X.columns if name not in forced]
        if len(forced) > n - 3:
            raise InputError(f"always has {len(forced)} regressors, and {n} observations allow at most {n - 3}.")
        if forced and (collinear := checks.collinear_columns(X[forced])):
            raise InputError(f"{listing(collinear)} in always are exactly collinear. Leave one out.")
        if collinear := checks.collinear_columns(X):
            warn(f"{listing(collinear)} are exactly collinear. Models that hold such a set get probability zero.")
        if isinstance(g, str):
            g = {"benchmark": max(n, k**2), "unit": n}[one_of(g, ["benchmark", "unit"], "g")]
        g = real_number(g, "g", above=0)

        log_odds, by_count = _log_prior(model_prior, optional, forced)
        size_prior = np.concatenate([np.full(len(forced), -np.inf), by_count])
        size_prior[n - 2 :] = -np.inf
        centred = (X - X.mean())[forced + optional].to_numpy()
        length = np.linalg.norm(centred, axis=0)
        space = Space(None, np.pad(log_odds, (len(forced), 0)), size_prior, np.float64(g), np.float64(n))  # type: ignore[arg-type]
        problem = program.BMAData(
            space, centred / length, None, length, None, pd.Index(forced + optional).get_indexer(X.columns)
        )
        if isinstance(model_prior, Mapping | pd.Series):
            model_prior = {str(name): float(value) for name, value in model_prior.items()}
        self.g = g
        self.always = tuple(forced)
        self._y = y
        self._X = X
        self._model_prior = model_prior
        self._problem = _with_outcome(problem, y.to_numpy())

    @property
    def _optional(self) -> int:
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
        return {"regressor": self._X.columns, "observation": self._X.index}

    def result_options(self) -> dict[str, Any]:
        return {"g": self.g, "model_prior": self._model_prior, "always": list(self.always)}

    def data_groups(self) -> dict[str, xr.Dataset]:
        return {
            "observed_data": self.labelled({"y": self._y.to_numpy(copy=True)}),
            "constant_data": self.labelled({"X": self._X.to_numpy(copy=True)}),
        }

    @classmethod
    def from_result(cls, result: Result) -> Self:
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

    def numpyro_model(self, g: Any = None) -> None:
        """The model as a NumPyro program. ``optional`` is discrete, so sample it with :class:`MC3`.

        ``included``, ``beta``, ``intercept`` and ``sigma`` are deterministic sites. The priors are improper.
        Inside your own program, ``g`` may be a sampled value.
        """
        require_float64()
        refuse_draws_of_fit("beta", "beta_standard")
        problem = jax.device_put(self._problem)
        program.program(len(self.always), problem if g is None else problem._replace(space=problem.space._replace(g=g)))

    def _average(self, problem: program.BMAData) -> tuple[pd.DataFrame, enumeration.Average]:
        if self._optional > LARGEST:
            raise InputError(f"2^{self._optional} models are too many to enumerate. Use fit(sampler='mc3').")
        found = jax.device_get(enumeration.average(problem.space, len(self.always)))
        units = problem.y_length / problem.x_length
        sd = np.sqrt(np.maximum(found.second_moment - found.mean**2, 0))
        table = pd.DataFrame({"pip": found.pip, "mean": found.mean * units, "sd": sd * units})
        return table.iloc[problem.restore].set_axis(self._X.columns.rename("regressor")), found

    @float64
    def enumerate(self, *, constant: bool = False) -> pd.DataFrame:
        """The exact posterior inclusion probability, mean and sd of each coefficient, over all models.

        ``constant`` adds a first row, ``"(constant)"``, as in Serrano and Nakane's Tables 5 and 6.
        """
        table = self._average(self._problem)[0]
        self._warn_if_crowded()
        return with_constant(table, self._y.mean(), self._X.mean()) if constant else table

    def _warn_if_crowded(self) -> None:
        if len(self._y) < 1.5 * self._optional:
            warn(
                f"{len(self._y)} observations are few for {self._optional} candidate regressors. Real effects are "
                "often missed, and their means and intervals pulled toward zero, so a low inclusion probability is "
                "weak evidence against one. Choose fewer candidates if you can."
            )

    def _independent(self, run: Run) -> tuple[Draws, dict[str, Any]]:
        table, found = self._average(self._problem)
        always, total = len(self.always), run.chains * run.draws
        model_key, key = jax.random.split(jax.random.key(run.seed))
        uniform = np.asarray(jax.random.uniform(model_key, (total, 2)))
        models = enumeration.sample(self._problem.space, always, np.asarray(found.subtree_probability), uniform)
        items = (jax.random.split(key, total), models)
        flat = map_draws(bind(program.draw, always), items, (self._problem,), together=True, progress=run.progress)
        exact = {f"exact_{name}": column.to_numpy() for name, column in table.items()}
        draws = jax.tree.map(lambda leaf: leaf.reshape(run.chains, run.draws, *leaf.shape[1:]), flat)
        return draws, exact | {"log_evidence": found.log_evidence}

    def _walk(self, problem: program.BMAData, run: Run, thin: int) -> Draws:
        chunk = chunk_for(run.chains * self._X.shape[1] ** 2, most=50)
        return run_chains(program.sampler(len(self.always), thin), problem, chunk=chunk, **run._asdict())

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
        """Draw models and coefficients. ``intercept`` is α, the outcome at the regressors' means.

        ``"enumerate"`` gives independent draws, and is the default up to 25 optional regressors. ``"mc3"`` takes
        ``thin`` steps for each draw (default: 10 a regressor), after ``warmup`` draws (default: 100).
        """
        name = "mc3" if sampler is None and self._optional > QUICK else self._sampler(sampler)
        run = self._run(draws, chains, warmup, seed, progress, 100)
        self._warn_if_crowded()
        if name == "enumerate":
            return self.build_result(*self._independent(run), independent=True, sampler=name, seed=run.seed, warmup=0)
        thin = 10 * self._X.shape[1] if thin is None else whole_number(thin, "thin")
        sampled = self._walk(self._problem, run, thin)
        return self.build_result(sampled, sampler=name, seed=run.seed, warmup=run.warmup, thin=thin)

    @float64
    def cut(
        self, outcomes: xr.DataArray | pd.DataFrame, draws: int = 200, seed: int = 0, progress: bool = True
    ) -> pd.DataFrame:
        """The cut posterior: average the model average over posterior draws of the outcome, in place of ``y``.

        ``outcomes`` is a DataArray (chain, draw, label), or a DataFrame with a row per draw and a column per label;
        ``draws`` of them are used, evenly spaced. The regression does not feed back into the first stage.
        Returns ``pip``, ``mean``, ``sd`` and ``pip_mcse``, which takes the draws used as independent.
        Each average is exact up to 25 optional regressors; beyond, it is a short MC³ run from ``seed``.
        """
        if isinstance(outcomes, xr.DataArray):
            if outcomes.ndim != 3 or not {"chain", "draw"} <= set(outcomes.dims):
                raise InputError(f"outcomes must have dimensions (chain, draw, label), not {outcomes.dims}.")
            outcomes = outcomes.stack(sample=("chain", "draw")).transpose("sample", ...).to_pandas()
        table = checks.numeric_table(outcomes, "outcomes")
        checks.require_labels(table.columns, list(self._X.index), "outcomes")
        rows = evenly_spaced(len(table), whole_number(draws, "draws"))
        used = table.iloc[rows][self._X.index]
        checks.refuse_constant(used.T, "the draws in outcomes")
        self._warn_if_crowded()
        parts = []
        for i, y in enumerate(tqdm(used.to_numpy(), "Averaging", disable=not progress, leave=False, delay=0.5)):
            problem = _with_outcome(self._problem, y)
            if self._optional <= QUICK:
                parts.append(self._average(problem)[0].to_numpy().T)
                continue
            stats = self._walk(problem, Run(50, 4, 25, seed * len(used) + i, False), 10 * self._X.shape[1])[
                "sample_stats"
            ]
            pip, mean, sd = (
                stats[f"conditional_{name}"].reshape(-1, self._X.shape[1]) for name in ("pip", "mean", "sd")
            )
            parts.append(np.array([pip.mean(axis=0), *mixture_moments(mean, sd)]))
        pip, mean, sd = np.swapaxes(parts, 0, 1)
        columns = dict(zip(("pip", "mean", "sd"), (pip.mean(axis=0), *mixture_moments(mean, sd)), strict=True))
        error = pd.DataFrame(pip).sem().to_numpy()
        return pd.DataFrame({**columns, "pip_mcse": error}, index=self._X.columns.rename("regressor"))


def _with_outcome(problem: program.BMAData, y: np.ndarray) -> program.BMAData:
    length = np.linalg.norm(y - y.mean())
    columns = np.column_stack([problem.x, (y - y.mean()) / length])
    return problem._replace(space=problem.space._replace(gram=columns.T @ columns), y=y, y_length=length)  # type: ignore[arg-type]
