"""The labelled SVAR."""

import dataclasses
import functools
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.transforms import bounds
from macrozoo.errors import InputError, listing, one_of, position, warn, whole_number
from macrozoo.inference import memory, nuts
from macrozoo.inference.precision import float64, require_float64
from macrozoo.inference.runner import bind, chunk_for, run_chains
from macrozoo.inference.var import design
from macrozoo.inference.waggoner_zha import Blocks, find_blocks
from macrozoo.models import sims_zha
from macrozoo.models.base import Folder, Run, fitting
from macrozoo.models.sims_zha import SimsZha
from macrozoo.models.svar import evidence, program, restrictions, streaming
from macrozoo.models.svar import identification as identifying
from macrozoo.models.var_base import VARModel, checked_exog, checked_series
from macrozoo.results import Result


def _volatile_rows(periods: Any, dates: pd.Index) -> np.ndarray:
    rows: set[int] = set()
    for period in [] if periods is None else periods if np.ndim(periods) else [periods]:
        ends = (period.start, period.stop) if isinstance(period, slice) else (period, period)
        found = range(len(dates))[dates.slice_indexer(*(bounds(*ends) if dates.dtype.kind == "M" else map(int, ends)))]
        if not found:
            raise InputError(
                f"The volatile period {period} is outside {checks.show(dates[0])} to {checks.show(dates[-1])}."
            )
        rows.update(found)
    if len(rows) > len(dates) / 2:
        raise InputError(f"{len(rows)} of {len(dates)} dates are volatile. Most must be ordinary, to set the scale.")
    return np.array(sorted(rows), int)


class SVAR(VARModel):
    """The structural VAR a0·y(t) = Σ F_l y(t−l) + c + G·exog(t) + ε(t), ε ~ N(0, I) (Waggoner and Zha 2003).

    ``data`` has a row per date and a column per series. A row of ``a0`` is an equation, named after a series.

    ``identification`` restricts ``a0``: ``"recursive"`` (in column order), :func:`regional_blocks`, a boolean DataFrame
    (equation × variable, True where free) or :class:`LinearRestrictions`. ``lag_restrictions`` restricts the F_l: such
    a DataFrame for all lags, a mapping from lag to DataFrame, or :class:`LinearRestrictions`.

    ``volatile`` names periods, such as ``slice("2020-03", "2020-12")`` or ``["2009", "2020Q2"]``. On each of their
    dates all shocks share an unknown scale of one or more (Lenza and Primiceri 2022), which is ``volatility``.

    The posterior holds ``a0`` and the reduced form: ``lag_coef``, ``intercept`` and ``exog_coef``.
    """

    samplers = ("gibbs", "nuts")
    main_parameters = ("a0", "intercept", "volatility", "impact")
    remedy = "Take more draws. If that fails, the data say little about a simultaneous block: restrict it further."
    prior: SimsZha
    _bare: program.Problem
    _bases: tuple[list[np.ndarray], list[np.ndarray]]
    _blocks: Blocks
    _free: tuple[int, ...]
    _described: dict[str, Any]

    def __init__(
        self,
        data: pd.DataFrame,
        lags: int,
        identification: Any = "recursive",
        lag_restrictions: Any = None,
        prior: SimsZha = SimsZha(),  # noqa: B008 (frozen)
        exog: pd.DataFrame | None = None,
        *,
        volatile: Any = None,
    ) -> None:
        data, lags = checked_series(data, lags)
        exog = None if exog is None else checked_exog(exog, data, lags)
        names = list(data.columns)
        rows = _volatile_rows(volatile, data.index[lags:])
        values = sims_zha.resolve(prior, data, lags, exog, rows)
        sims_zha.warn_of_conflict(values, data, lags)
        current = restrictions.current_bases(identification, names)
        lagged = restrictions.lag_bases(lag_restrictions, names, lags, [] if exog is None else list(exog.columns))
        identifying.check(current, lagged, names)
        y, x = design(data.to_numpy(), lags, None if exog is None else exog.to_numpy())
        self._set(
            lags=lags,
            prior=prior,
            regions=tuple(restrictions.regions_of(identification)),
            _data=data,
            _exog=exog,
            _bare=program.Problem(y, x, values, None, np.ones(len(y)), rows),  # type: ignore[arg-type]
            _bases=(current, lagged),
            _blocks=find_blocks(np.array([basis.any(axis=1) for basis in current])),
            _free=tuple(basis.shape[1] for basis in current),
            _described={
                "identification": restrictions.describe(identification),
                "lag_restrictions": restrictions.describe(lag_restrictions),
            },
        )

    @functools.cached_property
    def _problem(self) -> program.Problem:
        """With the dense layout, which grows as the cube of the number of series."""
        memory.require(48 * len(self._free) ** 3, "For so many series, keep only one shock's responses=.")
        return self._bare._replace(layout=restrictions.build_layout(*self._bases))

    def __repr__(self) -> str:
        m, joint, others = len(self._free), self._blocks.joint, sum(basis.shape[1] for basis in self._bases[1])
        draws = f"Gibbs for {listing(self._data.columns[joint])}" if joint.size else "independent, with no warm-up"
        draws = f"Gibbs, with {len(self._volatile)} volatile dates" if len(self._volatile) else draws
        return (
            f"SVAR: {self._sample_line()}\n"
            f"  series: {listing(self._data.columns)}"
            + (f" ({len(self.regions)} regions)" if self.regions else "")
            + "\n"
            f"  free coefficients: {sum(self._free)} of {m * m} current, {others} others\n"
            f"  prior: {self.prior}\n"
            f"  draws: {draws}"
        )

    @property
    def _volatile(self) -> pd.Index:
        return self._data.index[self.lags + self._bare.volatile]

    def _coords(self) -> dict[str, Any]:
        return super()._coords() | {"volatile_date": self._volatile}

    def _options(self) -> dict[str, Any]:
        volatile = [checks.show(date) for date in self._volatile] or None
        return {"lags": self.lags, **self._described, "prior": self.prior.as_dict(), "volatile": volatile}

    def replace(self, **changes: Any) -> "SVAR":
        """The same model, with some arguments changed."""
        own = {
            "data": self._data,
            "lags": self.lags,
            "prior": self.prior,
            "exog": self._exog,
            "volatile": self._options()["volatile"],
        }
        return SVAR(**own | {name: restrictions.restore(value) for name, value in self._described.items()} | changes)

    def _at_mode(self, problem: program.Problem) -> program.Posterior:
        """The posterior given the likeliest scales."""
        if not problem.volatile.size:
            return program.posterior(self.lags, problem)
        return program.posterior(
            self.lags, evidence.with_values((), problem, evidence.maximise(self.lags, (), problem)[0])
        )

    @functools.cached_property
    def _scaled(self) -> program.Posterior:
        with jax.enable_x64(True), jax.core.eval_context():  # first use may be inside a user's trace
            return jax.device_get(self._at_mode(self._problem))

    @property
    def _posterior(self) -> program.Posterior:
        return self._scaled._replace(problem=self._problem)

    def numpyro_model(self, scale: Any = None, **hyperparameters: Any) -> None:
        """The model as a NumPyro program, with one latent vector, ``structure``, and the observed site ``y``.

        ``a0`` (signs normalised), ``lag_coef`` and ``intercept`` are deterministic sites. Inside your own program,
        pass sampled values for the prior's numbers, such as ``lag=``, or for ``scale``, each period's shock sd.
        """
        require_float64()
        data = jax.device_put(self._posterior)
        prior = data.problem.prior._replace(
            **{one_of(k, sims_zha.HYPERPARAMETERS, "hyperparameter"): v for k, v in hyperparameters.items()}
        )
        if scale is not None and jnp.shape(scale) not in ((), data.problem.weight.shape):
            raise InputError(
                f"scale needs one value for each of the {len(data.problem.weight)} periods after the presample."
            )
        problem = data.problem._replace(
            prior=prior, weight=data.problem.weight / (1 if scale is None else jnp.asarray(scale))
        )
        program.program(self.lags, self._free, data._replace(problem=problem))

    @float64
    def marginal_likelihood(self, method: str = "auto", chains: int = 16, seed: int = 0) -> evidence.Evidence:
        """The log density of the data given the presample: its ``value``, Monte Carlo ``error`` and ``method``.

        A triangular pattern has a closed form. Simultaneous blocks, or with ``"bridge"`` all equations, go by bridge
        sampling over ``chains``. Volatile dates' scales are integrated out by importance sampling.
        """
        everywhere, problem = one_of(method, ["auto", "bridge"], "method") == "bridge", self._problem
        at_mode = self._scaled.problem if problem.volatile.size else problem
        value, error = evidence.given_scales(
            self.lags, at_mode, everywhere, whole_number(chains, "chains", 2), whole_number(seed, "seed", 0)
        )
        name = "bridge sampling" if everywhere or problem.layout.blocks.joint.size else "closed form"
        if problem.volatile.size:
            # These draws only shape the proposal, whose quality shows in the error.
            chunk = chunk_for(2 * problem.y.shape[1] * sum(problem.x.shape))
            run = Run(100 + 10 * problem.volatile.size, 2, 50, seed, False)
            sampled = run_chains(program.gibbs(self.lags, True), self._posterior, chunk=chunk, **run._asdict())
            draws = sampled["posterior"]["volatility"]
            more, spread = evidence.over_scales(
                self.lags, problem, np.vstack([1 / at_mode.weight[problem.volatile], *draws]), seed
            )
            value, error, name = (
                value + more,
                np.hypot(error, spread),
                f"{name}, with importance sampling of the scales",
            )
        return evidence.Evidence(float(value), float(error), name)

    @float64
    def tune(self, hyperparameters: Iterable[str] = ("overall", "lag")) -> "SVAR":
        """The model whose ``hyperparameters`` maximise the marginal likelihood, by its exact gradient.

        Simultaneous blocks and volatile dates' scales enter at their modes.
        """
        named = [hyperparameters] if isinstance(hyperparameters, str) else hyperparameters
        names = tuple(dict.fromkeys(one_of(name, sims_zha.HYPERPARAMETERS, "hyperparameter") for name in named))
        if not names or not all(getattr(self.prior, name) for name in names):
            raise InputError("Name hyperparameters to tune, and start each above zero.")
        found, converged = evidence.maximise(self.lags, names, self._problem)
        if not converged:
            warn(f"The search for the best {listing(names)} did not converge.")
        return self.replace(prior=dataclasses.replace(self.prior, **dict(zip(names, np.exp(found), strict=False))))

    @float64
    def _predictive(self, row: int, draws: int, seed: int) -> np.ndarray:
        """Draws of the log density of the data's ``row``, given the rows before it."""
        problem, at = self._problem, row - self.lags
        exog, earlier = None if self._exog is None else self._exog.iloc[:row], problem.volatile[problem.volatile < at]
        prior = sims_zha.resolve(self.prior, self._data.iloc[:row], self.lags, exog, earlier)
        prior = prior._replace(exog_sd=np.where(prior.exog_sd > 0, prior.exog_sd, problem.prior.exog_sd))
        data = self._at_mode(problem._replace(prior=prior, weight=1.0 * (np.arange(len(problem.y)) < at)))
        return np.asarray(
            evidence.predictive_draws(
                draws, jax.random.key(seed), data, problem.y[at], problem.x[at], at in problem.volatile
            )
        )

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
        """Draw from the posterior, by ``"gibbs"`` (the default) or ``"nuts"``. ``draws`` is per chain.

        Without volatile dates a triangular pattern gives independent draws and needs no warm-up; otherwise ``warmup``
        defaults to 500.

        ``responses=(shock, horizon)`` streams: it keeps that shock's ``response`` and drops the coefficients, so
        the result serves only :func:`irf` and :func:`sensitivity`.
        """
        name, m, k = self._sampler(sampler), len(self._free), self._bare.x.shape[1]
        run = self._run(draws, chains, warmup, seed, progress, 500)
        independent = name == "gibbs" and not self._blocks.joint.size and not len(self._volatile)
        run, streamed = run._replace(warmup=0) if independent else run, {}
        if responses is None:
            memory.require(
                8 * run.chains * run.draws * m * (m + k), "Take fewer draws, or keep only one shock's responses=."
            )
        elif not isinstance(responses, tuple | list) or len(responses) != 2:
            raise InputError(f"responses must be (shock, horizon), such as ('selic', 48), not {responses!r}.")
        else:
            shock, horizon = (
                position(responses[0], self._data.columns, "shock"),
                whole_number(responses[1], "horizon", 0),
            )
            streamed = {"streamed_shock": self._data.columns[shock]}
        data: Any
        if streamed and independent and all(basis.shape[1] == k for basis in self._bases[1]):
            kernel, data = (
                streaming.direct(horizon),
                streaming.prepare(self.lags, self._bare, self._bases[0], self._blocks.pivot, shock),
            )
            chunk = chunk_for(run.chains * (m * m + k * horizon) // 16, most=16)
        else:
            settings = nuts.Settings(
                bind(program.program, self.lags, self._free), bind(program.start, self._free), run.warmup
            )
            kernel = nuts.sampler(settings) if name == "nuts" else program.gibbs(self.lags, bool(len(self._volatile)))
            kernel, data = streaming.dropping(kernel, shock, horizon) if streamed else kernel, self._posterior
            chunk = chunk_for(run.chains * m * (k + len(self._bare.y)))
        sampled = run_chains(kernel, data, chunk=chunk, **run._asdict())
        sampled["posterior"].pop("structure", None)
        return self._result(
            sampled, independent=independent, sampler=name, seed=run.seed, warmup=run.warmup, **streamed
        )
