"""The labelled SVAR."""

import functools
from typing import Any

import jax
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing
from macrozoo.inference import nuts
from macrozoo.inference.precision import float64, require_float64
from macrozoo.inference.runner import bind, chunk_for, run_chains
from macrozoo.inference.var import design
from macrozoo.models import sims_zha
from macrozoo.models.sims_zha import SimsZha
from macrozoo.models.svar import identification as identifying
from macrozoo.models.svar import program, restrictions
from macrozoo.models.var_base import VARModel, checked_series
from macrozoo.results import Result


def _checked_exog(exog: Any, data: pd.DataFrame, lags: int) -> pd.DataFrame:
    exog = checks.numeric_table(exog, "exog", missing=True)
    exog = exog.set_axis(checks.date_index(exog.index, "exog"))
    if len(absent := data.index.difference(exog.index)):
        raise InputError(f"exog has no row for {listing(map(checks.show, absent))}. It must cover the data's dates.")
    exog = checks.time_series(exog.loc[data.index], "exog")
    if clash := [name for name in exog.columns if name in data.columns or name == "intercept"]:
        raise InputError(f"{listing(clash)} of exog is also the name of a series or of the intercept. Rename it.")
    checks.refuse_constant(exog.iloc[lags:], "exog")
    checks.refuse_duplicated(pd.concat([data, exog], axis=1), "exog")
    return exog


class SVAR(VARModel):
    """The structural VAR a0·y(t) = Σ F_l y(t−l) + c + G·exog(t) + ε(t), ε ~ N(0, I) (Waggoner and Zha 2003).

    ``data`` has a row per date and a column per series. A row of ``a0`` is an equation, named after a series.

    ``identification`` restricts ``a0``: ``"recursive"`` (in column order), :func:`regional_blocks`, a boolean DataFrame
    (equation × variable, True where free) or :class:`LinearRestrictions`. ``lag_restrictions`` restricts the F_l: such
    a DataFrame for all lags, a mapping from lag to DataFrame, or :class:`LinearRestrictions`.

    The posterior holds ``a0`` and the reduced form: ``lag_coef``, ``intercept`` and ``exog_coef``.
    """

    samplers = ("gibbs", "nuts")
    prior: SimsZha
    _problem: program.Problem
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
    ) -> None:
        data, lags = checked_series(data, lags)
        exog = None if exog is None else _checked_exog(exog, data, lags)
        names = list(data.columns)
        values = sims_zha.resolve(prior, data, lags, exog)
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
            _problem=program.Problem(y, x, values, restrictions.build_layout(current, lagged)),
            _free=tuple(basis.shape[1] for basis in current),
            _described=restrictions.describe({"identification": identification, "lag_restrictions": lag_restrictions}),
        )

    def __repr__(self) -> str:
        m, joint = len(self._free), self._problem.layout.blocks.joint
        others = sum(group.equations.size * group.basis.shape[2] for group in self._problem.layout.groups)
        draws = f"Gibbs for {listing(self._data.columns[joint])}" if joint.size else "independent, with no warm-up"
        return (
            f"SVAR: {self._sample_line()}\n"
            f"  series: {listing(self._data.columns)}"
            + (f" ({len(self.regions)} regions)" if self.regions else "")
            + "\n"
            f"  free coefficients: {sum(self._free)} of {m * m} current, {others} others\n"
            f"  prior: {self.prior}\n"
            f"  draws: {draws}"
        )

    def _options(self) -> dict[str, Any]:
        return {"lags": self.lags, **self._described, "prior": self.prior.as_dict()}

    @functools.cached_property
    def _posterior(self) -> program.Posterior:
        with jax.enable_x64(True), jax.core.eval_context():  # first use may be inside a user's trace
            return jax.device_get(program.posterior(self.lags, self._problem))

    def numpyro_model(self) -> None:
        """The model as a NumPyro program, with one latent vector, ``structure``, and the observed site ``y``.

        ``a0`` (signs normalised), ``lag_coef`` and ``intercept`` are deterministic sites.
        """
        require_float64()
        program.program(self.lags, self._free, jax.device_put(self._posterior))

    @float64
    def fit(
        self,
        draws: int = 1000,
        chains: int = 4,
        warmup: int | None = None,
        seed: int = 0,
        sampler: str | None = None,
        progress: bool = True,
    ) -> Result:
        """Draw from the posterior, by ``"gibbs"`` (the default) or ``"nuts"``. ``draws`` is per chain.

        A triangular pattern gives independent draws and needs no warm-up; otherwise ``warmup`` defaults to 500.
        """
        name = self._sampler(sampler)
        run = self._run(draws, chains, warmup, seed, progress, 500)
        if name == "nuts":
            settings = nuts.Settings(
                bind(program.program, self.lags, self._free), bind(program.start, self._free), run.warmup
            )
            kernel = nuts.sampler(settings)
        else:
            kernel = program.gibbs(self.lags)
            run = run if self._problem.layout.blocks.joint.size else run._replace(warmup=0)
        chunk = chunk_for(run.chains * len(self._free) * (self._problem.x.shape[1] + len(self._problem.y)))
        sampled = run_chains(kernel, self._posterior, chunk=chunk, **run._asdict())
        sampled["posterior"].pop("structure", None)
        return self._result(sampled, sampler=name, seed=run.seed, warmup=run.warmup)
