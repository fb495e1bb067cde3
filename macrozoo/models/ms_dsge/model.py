"""The labelled Markov-switching DSGE."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import xarray as xr

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, real_number, warn, whole_number
from macrozoo.inference import forward, nuts
from macrozoo.inference.optimise import Box
from macrozoo.inference.precision import float64, require_float64
from macrozoo.inference.runner import bind, map_draws, run_chains
from macrozoo.inference.solutions import solve_draws
from macrozoo.models.base import Draws, Folder, Model, fitting
from macrozoo.models.ms_dsge import bootstrap, bounded, estimation, inputs, likelihood, program, replication
from macrozoo.models.ms_dsge import equations as model_equations
from macrozoo.models.ms_dsge.equations import SIGMAS, SURVEYS, VARIABLES, Params, Spec, new_keynesian
from macrozoo.results import Estimate, Result
from macrozoo.results.container import Labels
from macrozoo.results.views import SwitchingView

MATRIX = ("regime", "equation", "variable")
DIMS = {
    "y": ("date", "variable"),
    "surveys": ("date", "survey"),
    "first_row": ("series",),
    **dict.fromkeys(("a_current", "a_expected", "a_lagged", "omega", "impact"), MATRIX),
    "shock_sd": ("regime", "equation"),
    "transition": ("regime", "next_regime"),
    **dict.fromkeys(("regime_probability", "filtered_probability"), ("date", "regime")),
    **dict.fromkeys(("residual", "standard_residual"), ("date", "equation")),
    "regime_path": ("date",),
    **dict.fromkeys(("outer_product", "hessian"), ("parameter", "other_parameter")),
    "start_loglik": ("start",),
}
_system = jax.jit(model_equations.system, static_argnums=0)
_derived = jax.jit(model_equations.derived, static_argnums=0)
_filtered = jax.jit(model_equations.filtered)
_draw_series = jax.jit(model_equations.draw_series)


@dataclass(frozen=True)
class Solution:
    """X_t = ``omega``[S_t] X_{t−1} + ``impact``[S_t] ε_t, for shocks in the data's units; NaN unless ``converged``.

    ``stable`` is r(D̄_Ω) < 1. ``determinate`` also needs r(D_F) ≤ 1.
    """

    converged: bool
    stable: bool
    determinate: bool
    omega_radius: float
    f_radius: float
    omega: xr.DataArray = field(repr=False)
    impact: xr.DataArray = field(repr=False)


@dataclass(frozen=True)
class LinearityTest:
    """``draws`` are the bootstrap's likelihood ratios, less the ``failed`` ones, whose fits did not converge."""

    statistic: float
    pvalue: float
    replications: int
    failed: int
    draws: np.ndarray = field(repr=False)


def _outcome(ratios: np.ndarray, test: str, smallest: int) -> LinearityTest:
    """From the data's likelihood ratio and then the replications'. With ``smallest=1`` the data count as one."""
    statistic = ratios[0]
    count = len(ratios) - 1
    draws = ratios[1:][~np.isnan(ratios[1:])]
    if np.isnan(statistic):
        warn(f"The fit to the data did not converge, so {test} has no result.")
    if (failed := count - len(draws)) > 0.05 * count:
        warn(f"{failed} of {count} bootstrap fits of {test} did not converge and are left out. It may be biased.")
    pvalue = np.nan
    if len(draws) and not np.isnan(statistic):
        pvalue = (smallest + (draws >= statistic).sum()) / (smallest + len(draws))
    return LinearityTest(float(statistic), float(pvalue), count, failed, draws)


class MSDSGE(Model):
    """A New Keynesian model with two Markov regimes (Marodin and Portugal, after Baele et al. 2015)::

        π_t  = δ Eπ_{t+1} + (1−δ) π_{t−1} + λ y_t + κ Δe_{t−1} + σ_AS ε
        y_t  = μ Ey_{t+1} + (1−μ) y_{t−1} − φ (i_t − Eπ_{t+1}) + σ_IS ε
        i_t  = ρ_i i_{t−1} + (1−ρ_i)(β Eπ_{t+1} + γ y_t)       + σ_MP ε
        Δe_t = ρ_e Δe_{t−1}                                    + σ_e ε

    ``data`` has the columns ``inflation``, ``output_gap``, ``rate``, ``depreciation``, ``expected_inflation`` and
    ``expected_output_gap``, all in one unit. The surveys stand in for expectations, as (f_t − (1−α) f_{t−1})/α.
    Any parameters may be ``switching``; none gives the linear model.

    ``priors`` maps parameters to NumPyro distributions. ``sigma_floor`` bounds the ratio of a switching σ's values in
    maximum likelihood. ``equations`` replaces :func:`new_keynesian`, and ``parameters`` maps a name to its
    (lower bound, start, upper bound), or to None to drop it. Those bounds hold in ``estimate``, and cut off the
    prior in ``fit``.
    """

    samplers = ("nuts",)
    remedy = "They may be in different modes: take more draws, or use firmer priors."

    @float64
    def __init__(
        self,
        data: pd.DataFrame,
        switching: Iterable[str] = ("kappa", "sigma_as"),
        *,
        priors: Mapping[str, Any] | None = None,
        sigma_floor: float = 0.25,
        equations: Callable[..., Any] = new_keynesian,
        parameters: Mapping[str, tuple[float, float, float] | None] | None = None,
    ) -> None:
        bounds = inputs.bounds(parameters)
        named = [switching] if isinstance(switching, str) else switching
        switching = tuple(dict.fromkeys(one_of(name, [*bounds, *SIGMAS], "parameter") for name in named))
        if real_number(sigma_floor, "sigma_floor", above=0) >= 1:
            raise InputError(f"sigma_floor must lie between 0 and 1, not {sigma_floor}.")
        spec = Spec(equations, tuple(bounds), tuple(Box(low, high) for low, _, high in bounds.values()), switching)
        data = inputs.series(data, sum(spec.sizes.values()))
        z = model_equations.regressors(data.to_numpy())
        scale = float(np.sqrt(np.mean(z**2)))
        plan = likelihood.make_plan(spec, float(sigma_floor))
        spec = spec._replace(fingerprint=likelihood.fingerprint(spec))
        plan = plan._replace(spec=spec)
        linear = plan._replace(spec=spec._replace(switching=()), switches=(False,) * 4)
        self.switching: tuple[str, ...] = switching
        self.main_parameters = tuple(spec.sizes)
        self.dims = DIMS | dict.fromkeys((*switching, "stay"), ("regime",))
        self._data = data
        self._spec = spec
        self._scale = scale
        self._bounds = {name: bounds.get(name) for name in parameters or {}}
        self._search = estimation.Search(plan, linear, z / scale, tuple(start for _, start, _ in bounds.values()))
        self._priors = inputs.priors(priors, spec)

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the validated data."""
        return self._data.copy()

    @functools.cached_property
    def _z(self) -> np.ndarray:
        return model_equations.regressors(self._data.to_numpy())

    def __repr__(self) -> str:
        dates = self._data.index[1:]
        regimes = f"2 regimes, ordered by {self._spec.order_by}" if self.switching else "1 regime"
        return (
            f"MSDSGE: {len(dates)} {checks.period_name(dates)}s ({checks.show(dates[0])} to {checks.show(dates[-1])})\n"
            f"  {regimes}; {sum(self._spec.sizes.values())} parameters\n"
            f"  switching: {listing(self.switching) or 'nothing'}"
        )

    def result_coords(self) -> dict[str, Labels]:
        flat = [name if size == 1 else f"{name}[{s}]" for name, size in self._spec.sizes.items() for s in range(size)]
        labels = {"equation": VARIABLES, "variable": VARIABLES, "survey": SURVEYS, "series": VARIABLES + SURVEYS}
        return labels | {"date": self._data.index[1:], "parameter": flat, "other_parameter": flat}

    def result_options(self) -> dict[str, Any]:
        return {
            "switching": list(self.switching),
            "sigma_floor": self._search.plan.floor,
            "equations": getattr(self._spec.equations, "__name__", "custom"),
            "equations_fingerprint": self._spec.fingerprint,
            "parameters": self._bounds,
            "priors": {name: inputs.describe(prior) for name, prior in self._priors.items()},
        }

    def data_groups(self) -> dict[str, xr.Dataset]:
        values = self._data.to_numpy(copy=True)
        constants = self.labelled({"surveys": values[1:, 4:], "first_row": values[0]})
        return {"observed_data": self.labelled({"y": values[1:, :4]}), "constant_data": constants}

    @classmethod
    def from_result(cls, result: Result) -> Self:
        """The model that gave an estimate, with its rows numbered.

        Raises:
            InputError: If it had equations of your own, which no result holds. A posterior is refused too, since
                its priors are recorded only in words.
        """
        view = SwitchingView.of(result)
        if not view.is_estimate:
            raise InputError("An MSDSGE can be built again from its estimate, but not from its posterior.")
        options = view.options
        settings = {"sigma_floor": options["sigma_floor"], "parameters": options.get("parameters")}
        view.require_whole("date", "regime")
        model = cls(view.data_from_first_row(), options["switching"], **settings)
        params = {name: view.by_regime(name)[0, :size] for name, size in model._spec.sizes.items()}
        if not np.isclose(model.loglik(params), result.loglik, rtol=0, atol=1e-6):
            raise InputError("This estimate is of your own equations, which no result holds.")
        return model

    @staticmethod
    def replicate(result: Result, seed: int) -> xr.DataArray:
        """New observations, each given the observed past and the surveys, as in the log likelihood."""
        return replication.replicate(SwitchingView.of(result), np.random.default_rng(seed))

    @float64
    def loglik(self, params: Params) -> float:
        """The log likelihood given the first row. A switching parameter has a value a regime, or one for both."""
        return float(_filtered(_system(self._spec, inputs.values(params, self._spec)), self._z).loglik)

    @float64
    def solve(self, params: Params, iterations: int = 5000) -> Solution:
        """The rational-expectations solution, by the forward method. It needs neither ``alpha`` nor the σ's."""
        model = _system(self._spec, inputs.values(params, self._spec, solving=True))
        matrices = model.a_current, model.a_expected, model.a_lagged, model.transition
        found = jax.device_get(forward.forward_solution(*matrices, whole_number(iterations, "iterations")))
        verdict = forward.determinacy(found, model.transition)
        shown = self.labelled(
            {name: np.where(found.converged, getattr(found, name), np.nan) for name in ("omega", "impact")}
        )
        return Solution(bool(found.converged), *(part.item() for part in verdict), shown["omega"], shown["impact"])  # type: ignore[call-arg]

    @float64
    def simulate(self, params: Params, seed: int = 0) -> pd.DataFrame:
        """Data drawn from the model, with this model's first row and surveys, and a column ``regime``."""
        model = _system(self._spec, inputs.values(params, self._spec))
        regimes, x = jax.device_get(_draw_series(jax.random.key(whole_number(seed, "seed", 0)), model, self._z))
        table = self.data
        table.iloc[1:, :4] = x
        return table.assign(regime=np.append(regimes[0], regimes))

    @float64
    def estimate(self) -> Estimate:
        """Maximum likelihood within the paper's bounds, from a fixed grid of starts.

        ``stderr`` is from the outer product of the scores. ``groups`` also has ``stderr_hessian``, ``at_bound``,
        ``covariance`` and ``derived``, with the regimes' probabilities.
        """
        spec, search = self._spec, self._search
        scaled, converged, reached = estimation.maximise(search)
        outer, hessian, bound = estimation.covariances(search.plan, scaled, search.z)
        units = np.repeat([self._scale if name in SIGMAS else 1 for name in spec.sizes], list(spec.sizes.values()))
        params = estimation.split(spec, units * np.hstack(list(scaled.values())))
        derived = jax.device_get(_derived(spec, params, self._z))
        covariance = {"outer_product": outer * np.outer(units, units), "hessian": hessian * np.outer(units, units)}
        stderr, by_hessian = (self.labelled(estimation.split(spec, np.sqrt(np.diag(v)))) for v in covariance.values())
        if not converged:
            warn("The best search for the maximum did not converge. Some parameters may be weakly identified.")
        if (periods := derived["regime_probability"].sum(axis=0)).min() < 3:
            warn(
                f"Regime {periods.argmin()} is all but empty: it covers {periods.min():.1f} periods. Its "
                f"estimates mean little."
            )
        groups = {
            "derived": self.labelled(derived | {"start_loglik": reached - 4 * len(search.z) * np.log(self._scale)}),
            "stderr_hessian": by_hessian,
            "at_bound": self.labelled(estimation.split(spec, bound)),
            "covariance": self.labelled(covariance),
        }
        return self.build_estimate(
            self.labelled(params), stderr, groups, loglik=self.loglik(params), converged=converged
        )

    @float64
    def linearity_test(self, replications: int = 5000, seed: int = 0, progress: bool = True) -> LinearityTest:
        """Di Sanzo's (2009) bootstrap of the likelihood ratio against the linear model.

        The data and each replication get the same small grid of starts, so the statistic can be below ``estimate``'s.
        """
        if not self.switching:
            raise InputError("Nothing switches in this model, so there is no linearity to test.")
        count = whole_number(replications, "replications")
        ratios = bootstrap.linearity_ratios(self._search, count, whole_number(seed, "seed", 0), progress)
        return _outcome(ratios, "the linearity test", smallest=0)

    @float64
    def equal_regimes_test(self, parameter: str = "kappa", replications: int = 199, seed: int = 0) -> LinearityTest:
        """The bootstrap likelihood-ratio test that one parameter is the same in both regimes.

        Samples are drawn from the best model in which the other parameters switch and this one does not. As in
        :meth:`linearity_test`, which this is if nothing else switches, all fits get the same small grid of starts.
        """
        name = one_of(parameter, self.switching, "switching parameter")
        count = whole_number(replications, "replications")
        seed = whole_number(seed, "seed", 0)
        if others := tuple(other for other in self.switching if other != name):
            null = likelihood.make_plan(self._spec._replace(switching=others), self._search.plan.floor)
            ratios = bootstrap.equality_ratios(self._search, null, count, seed)
        else:
            ratios = bootstrap.linearity_ratios(self._search, count, seed, progress=False)
        return _outcome(ratios, f"the test of equal {name}", smallest=1)

    def _problem(self) -> program.DataAndPriors:
        priors = program.default_priors(self._z) | self._priors
        if missing := [name for name in self._spec.sizes if name not in priors]:
            raise InputError(f"{listing(missing)} has no prior. Give it a NumPyro distribution in priors=.")
        chosen: dict[str, dist.Distribution] = {name: priors[name] for name in self._spec.sizes}
        for name, box in zip(self._spec.names, self._spec.boxes, strict=True):
            if name in self._bounds:
                with jax.core.eval_context():  # this may be inside a user's trace
                    chosen[name] = bounded.within(name, chosen[name], box, name in self._priors)
        return jax.tree.map(lambda leaf: jax.numpy.asarray(leaf, float), program.DataAndPriors(self._z, chosen))

    def numpyro_model(self) -> None:
        """The model as a NumPyro program: a site for each parameter, and ``y`` with the regimes summed out."""
        require_float64()
        program.program(self._spec, self._problem())

    @fitting
    def fit(
        self,
        draws: int = 2000,
        chains: int = 4,
        warmup: int | None = None,
        seed: int = 0,
        sampler: str | None = None,
        progress: bool = True,
        *,
        determinate: bool = False,
        device: Any = None,
        checkpoint: Folder = None,
    ) -> Result:
        """NUTS over the filter's likelihood, after ``warmup`` draws (default: 1,000). ``draws`` is per chain.

        The posterior has ``regime_probability(date, regime)``; the group ``derived`` has each draw's matrices and
        residuals and a ``regime_path``. ``determinate=True`` keeps only determinate draws, as many of each chain
        as the poorest has, and records their share in the attribute ``determinate_share``.
        """
        name, spec, problem = self._sampler(sampler), self._spec, self._problem()
        run = self._run(draws, chains, warmup, seed, progress, 1000)
        settings = nuts.Settings(bind(program.program, spec), bind(program.start, spec), run.warmup, 0.97, True)
        sampled = run_chains(nuts.sampler(settings), problem, chunk=50, **run._asdict())
        total = run.chains * run.draws
        flat = jax.tree.map(lambda leaf: leaf.reshape(total, *leaf.shape[2:]), sampled["posterior"])
        keys = jax.random.split(jax.random.key(run.seed), total)
        derived = map_draws(bind(program.complete, spec), (keys, flat), (problem.z,), chunk=250, together=True)
        sampled["derived"] = jax.tree.map(lambda leaf: leaf.reshape(run.chains, run.draws, *leaf.shape[1:]), derived)
        sampled["posterior"] = {name: sampled["posterior"][name] for name in spec.sizes}
        if self.switching:
            sampled["posterior"]["regime_probability"] = sampled["derived"].pop("regime_probability")
        attrs: dict[str, Any] = {"sampler": name, "seed": run.seed, "warmup": run.warmup}
        if determinate:
            sampled, attrs["determinate_share"] = _only_determinate(sampled, derived)
        return self.build_result(sampled, **attrs)


def _only_determinate(sampled: Draws, derived: Mapping[str, np.ndarray]) -> tuple[Draws, float]:
    good = solve_draws(derived)[1].determinate.reshape(sampled["sample_stats"]["lp"].shape)
    if not (count := good.sum(axis=1).min()):
        raise InputError(
            f"Only {good.sum()} of {good.size} draws are determinate, and a chain has none. "
            "Take more draws, or give beta a prior above one."
        )
    rows = np.argsort(~good, axis=1, kind="stable")[:, :count]
    return jax.tree.map(lambda leaf: leaf[np.arange(len(good))[:, None], rows], sampled), float(good.mean())
