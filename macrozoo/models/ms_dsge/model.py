"""The labelled Markov-switching DSGE."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import xarray as xr

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, warn, whole_number
from macrozoo.inference.precision import float64, require_float64
from macrozoo.language import Phrase, say
from macrozoo.models.base import Folder, Model, fitting
from macrozoo.models.ms_dsge import bootstrap, estimation, inputs, likelihood, program, replication, solution
from macrozoo.models.ms_dsge.bootstrap import LinearityTest
from macrozoo.models.ms_dsge.equations import SURVEYS, VARIABLES, Equations, Params, new_keynesian, regressors_of
from macrozoo.models.ms_dsge.priors import choose_priors, describe
from macrozoo.models.ms_dsge.solution import Solution
from macrozoo.models.ms_dsge.specification import specify
from macrozoo.models.ms_dsge.system import build_system, draw_series
from macrozoo.results import Estimate, Result
from macrozoo.results.container import Labels
from macrozoo.results.views import SwitchingView

DIMS = {
    "y": ("date", "variable"),
    "surveys": ("date", "survey"),
    "first_row": ("series",),
    **dict.fromkeys(("a_current", "a_expected", "a_lagged", "omega", "impact"), ("regime", "equation", "variable")),
    "shock_sd": ("regime", "equation"),
    "transition": ("regime", "next_regime"),
    **dict.fromkeys(("regime_probability", "filtered_probability"), ("date", "regime")),
    **dict.fromkeys(("residual", "standard_residual"), ("date", "equation")),
    "regime_path": ("date",),
    **dict.fromkeys(("outer_product", "hessian"), ("parameter", "other_parameter")),
    "start_loglik": ("start",),
}
FEWEST_PERIODS_IN_A_REGIME = 3

_build_system = jax.jit(build_system, static_argnums=0)
_derived = jax.jit(likelihood.derived)
_filter_regimes = jax.jit(likelihood.filter_regimes)
_draw_series = jax.jit(draw_series)


class MSDSGE(Model):
    """A New Keynesian model whose parameters may switch between two Markov regimes.

    ```text
    π_t  = δ Eπ_{t+1} + (1−δ) π_{t−1} + λ y_t + κ Δe_{t−1} + σ_AS ε
    y_t  = μ Ey_{t+1} + (1−μ) y_{t−1} − φ (i_t − Eπ_{t+1}) + σ_IS ε
    i_t  = ρ_i i_{t−1} + (1−ρ_i)(β Eπ_{t+1} + γ y_t)       + σ_MP ε
    Δe_t = ρ_e Δe_{t−1}                                    + σ_e ε
    ```

    Surveys f stand in for the expectations, as E x_{t+1} = (f_t − (1−α) f_{t−1})/α. The parameters are named `delta`,
    `lam`, `kappa`, `mu`, `phi`, `rho_i`, `beta`, `gamma`, `rho_e`, `alpha`, `sigma_as`, `sigma_is`, `sigma_mp` and
    `sigma_e`. Each regime's probability of lasting another period is in `stay`. Regime 0 has the smaller σ_AS or, if
    that is constant, the smaller value of the first switching parameter.

    Args:
        data: A row for each date, with the columns `inflation`, `output_gap`, `rate`, `depreciation`,
            `expected_inflation` and `expected_output_gap`, all in one unit. The first row serves only as a lag.
        switching: The parameters that have a value for each regime. With none, the model is linear.
        priors: NumPyro distributions by parameter name, to use in `fit` in place of the defaults.
        sigma_floor: The least ratio of a switching σ's two values, in maximum likelihood.
        equations: A function to use in place of `new_keynesian`.
        parameters: (lower bound, start, upper bound) for each coefficient to add or change, or None for one to drop.
            These bounds hold in `estimate`, and cut off the prior in `fit`.

    Raises:
        InputError: If the data lack a column, have gaps or are too short, or the equations do not use exactly the
            declared parameters.

    Examples:
        >>> import macrozoo as mz
        >>> mz.MSDSGE(mz.simulated_passthrough(60))
        MSDSGE: 59 quarters (1980-04-01 to 1994-10-01)
          2 regimes, ordered by sigma_as; 18 parameters
          switching: 'kappa', 'sigma_as'

    References:
        Marodin and Portugal (2016), equations 8 to 11 and 17 to 20, after Baele et al. (2015).
    """

    samplers = ("nuts",)
    remedy = Phrase("They may be in different modes: take more draws, or use firmer priors.")

    @float64
    def __init__(
        self,
        data: pd.DataFrame,
        switching: Iterable[str] = ("kappa", "sigma_as"),
        *,
        priors: Mapping[str, dist.Distribution] | None = None,
        sigma_floor: float = 0.25,
        equations: Equations = new_keynesian,
        parameters: Mapping[str, tuple[float, float, float] | None] | None = None,
    ) -> None:
        bounds = inputs.check_bounds(parameters)
        self.switching: tuple[str, ...] = inputs.check_switching(switching, bounds)
        sigma_floor = inputs.check_sigma_floor(sigma_floor)
        self._spec = specify(equations, bounds, self.switching)
        self._data = inputs.check_data(data, parameters=len(self._spec.labels))
        self._given_priors = inputs.check_priors(priors, self._spec)
        self._given_bounds = {name: tuple(bounds[name]) if name in bounds else None for name in parameters or {}}

        self._regressors = regressors_of(self._data.to_numpy())
        self._setup = estimation.set_up(self._spec, bounds, sigma_floor, self._regressors)
        self.main_parameters = tuple(self._spec.sizes)
        self.dims = DIMS | dict.fromkeys((*self.switching, "stay"), ("regime",))

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the validated data."""
        return self._data.copy()

    def __repr__(self) -> str:
        dates = self._data.index[1:]
        regimes = f"2 regimes, ordered by {self._spec.order_by}" if self.switching else "1 regime"
        return (
            f"MSDSGE: {len(dates)} {checks.period_name(dates)}s ({checks.show(dates[0])} to {checks.show(dates[-1])})\n"
            f"  {regimes}; {len(self._spec.labels)} parameters\n"
            f"  switching: {listing(self.switching) or 'nothing'}"
        )

    # At given parameters

    @float64
    def loglik(self, params: Params) -> float:
        """Compute the log likelihood by Hamilton's filter, given the first row and the surveys.

        Args:
            params: A value for every parameter, such as an estimate's `params`. A switching parameter has one for each
                regime, or one for both.

        Returns:
            The log density of the four series, in the data's units.

        Raises:
            InputError: If a parameter is missing, unknown or impossible.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.simulated_passthrough(60)
            >>> model = mz.MSDSGE(data)
            >>> truth = data.attrs["params"]
            >>> model.loglik(truth) > model.loglik(truth | {"kappa": 0.5})
            True

        References:
            Marodin and Portugal (2016), equation 23.
        """
        system = _build_system(self._spec, inputs.check_params(params, self._spec))
        return float(_filter_regimes(system, self._regressors).loglik)

    @float64
    def solve(self, params: Params, iterations: int = 5000) -> Solution:
        """Solve the model under rational expectations, by the forward method.

        Args:
            params: The parameters, as for `loglik`. The solution does not need the σ's. It needs `stay` only if the
                regimes' coefficients differ, and `alpha` only if your own equations use it.
            iterations: The most iterations to take.

        Returns:
            The verdicts `converged`, `stable` and `determinate`, the radii `omega_radius` and `f_radius`, and the
            matrices of X_t = `omega` X_{t−1} + `impact` ε_t, as (regime, equation, variable). The radii and the
            matrices are NaN if the iteration did not converge.

        Examples:
            The solution is unique only if the interest rate responds enough to inflation.

            >>> import macrozoo as mz
            >>> data = mz.simulated_passthrough(60)
            >>> model = mz.MSDSGE(data)
            >>> model.solve(data.attrs["params"]).determinate
            True
            >>> model.solve(data.attrs["params"] | {"beta": 0.5}).determinate
            False

        References:
            Cho (2016).
        """
        system = _build_system(self._spec, inputs.check_params_to_solve(params, self._spec))
        return solution.solve(system, whole_number(iterations, "iterations"), self.labelled)

    @float64
    def simulate(self, params: Params, seed: int = 0) -> pd.DataFrame:
        """Draw data from the model, keeping the first row and the surveys of its own data.

        Args:
            params: The parameters, as for `loglik`.
            seed: The seed of the regimes and the shocks.

        Returns:
            A table with the dates and columns of `data`, and the column `regime`. The first row is not drawn, and is
            given the regime of the second.

        Examples:
            >>> import macrozoo as mz
            >>> data = mz.simulated_passthrough(60)
            >>> drawn = mz.MSDSGE(data).simulate(data.attrs["params"], seed=1)
            >>> drawn["expected_inflation"].equals(data["expected_inflation"])
            True
            >>> drawn["inflation"].equals(data["inflation"])
            False
        """
        system = _build_system(self._spec, inputs.check_params(params, self._spec))
        key = jax.random.key(whole_number(seed, "seed", 0))
        regimes, series = jax.device_get(_draw_series(key, system, self._regressors))
        table = self.data
        table.iloc[1:, : len(VARIABLES)] = series
        return table.assign(regime=np.append(regimes[0], regimes))

    # Maximum likelihood

    @float64
    def estimate(self) -> Estimate:
        """Maximise the likelihood within the bounds, from a fixed grid of starts.

        It warns if the best search did not converge, or if a regime covers fewer than three periods.

        Returns:
            An estimate, whose `stderr` is from the outer product of the scores, as in the paper. Its `groups` also have
            `stderr_hessian`, `at_bound`, `covariance`, and `derived`, which holds the matrices, the residuals and the
            regimes' probabilities.

        Examples:
            >>> import macrozoo as mz
            >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
            >>> estimate.params["kappa"].dims
            ('regime',)

        References:
            Marodin and Portugal (2016), section 2.3.2. The default bounds are those of their Table 3.
        """
        spec = self._spec
        best = estimation.maximise(self._setup)
        derived = jax.device_get(_derived(_build_system(spec, best.params), self._regressors))
        if not best.converged:
            warn(say("The best search for the maximum did not converge. Some parameters may be weakly identified."))
        periods = derived["regime_probability"].sum(axis=0)
        if periods.min() < FEWEST_PERIODS_IN_A_REGIME:
            warn(
                say(
                    "Regime {regime} is all but empty: it covers {periods:.1f} periods. Its estimates mean little.",
                    regime=periods.argmin(),
                    periods=periods.min(),
                )
            )

        outer_product, hessian, at_bound = best.covariances
        stderr = self.labelled(spec.unflatten(np.sqrt(np.diag(outer_product))))
        groups = {
            "derived": self.labelled(derived | {"start_loglik": best.start_loglik}),
            "stderr_hessian": self.labelled(spec.unflatten(np.sqrt(np.diag(hessian)))),
            "at_bound": self.labelled(spec.unflatten(at_bound)),
            "covariance": self.labelled({"outer_product": outer_product, "hessian": hessian}),
        }
        loglik = self.loglik(best.params)
        return self.build_estimate(self.labelled(best.params), stderr, groups, loglik=loglik, converged=best.converged)

    @float64
    def linearity_test(self, replications: int = 5000, seed: int = 0, progress: bool = True) -> LinearityTest:
        """Test one regime against two, by a bootstrap of the likelihood ratio.

        Each replication resamples the linear model's shocks, and holds the surveys fixed. The data and the replications
        are all fitted from the same four starts, so the statistic can be below the ratio that `estimate` gives.

        Args:
            replications: The number of bootstrap samples.
            seed: The seed of the resampling.
            progress: Whether to show a progress bar.

        Returns:
            The data's `statistic`, its `pvalue`, the replications' ratios as `draws`, and the number of replications
            that `failed` to converge and are left out.

        Raises:
            InputError: If nothing switches.

        Examples:
            >>> import macrozoo as mz
            >>> test = mz.MSDSGE(mz.simulated_passthrough(60)).linearity_test(19, progress=False)
            >>> len(test.draws) + test.failed
            19

        References:
            Di Sanzo (2009).
        """
        if not self.switching:
            raise InputError("Nothing switches in this model, so there is no linearity to test.")
        replications = whole_number(replications, "replications")
        seed = whole_number(seed, "seed", 0)
        ratios = bootstrap.linearity_ratios(self._setup, replications, seed, progress)
        return bootstrap.outcome(ratios, say("the linearity test"), count_the_data=False)

    @float64
    def equal_regimes_test(self, parameter: str = "kappa", replications: int = 199, seed: int = 0) -> LinearityTest:
        """Test that one parameter is the same in both regimes, by a bootstrap of the likelihood ratio.

        The samples are drawn from the best model in which the other parameters switch and this one does not. If no
        other switches, they are those of `linearity_test`. As there, all fits get the same few starts.

        Args:
            parameter: A parameter that switches.
            replications: The number of bootstrap samples.
            seed: The seed of the samples.

        Returns:
            The same record as `linearity_test`. The data count as one more replication, so `pvalue` is never zero.

        Raises:
            InputError: If the parameter does not switch.

        Examples:
            >>> import macrozoo as mz
            >>> test = mz.MSDSGE(mz.simulated_passthrough(60)).equal_regimes_test("kappa", 19)
            >>> test.pvalue >= 1 / 20
            True
        """
        parameter = one_of(parameter, self.switching, "switching parameter")
        replications = whole_number(replications, "replications")
        seed = whole_number(seed, "seed", 0)
        others = tuple(name for name in self.switching if name != parameter)
        if others:
            null_plan = self._setup.plan.with_switching(others)
            ratios = bootstrap.equality_ratios(self._setup, null_plan, replications, seed)
        else:
            ratios = bootstrap.linearity_ratios(self._setup, replications, seed, progress=False)
        return bootstrap.outcome(ratios, say("the test of equal {parameter}", parameter=parameter), count_the_data=True)

    # The posterior

    def _data_and_priors(self) -> program.DataAndPriors:
        priors = choose_priors(self._spec, self._regressors, self._given_priors, self._given_bounds)
        return jax.tree.map(lambda leaf: jnp.asarray(leaf, float), program.DataAndPriors(self._regressors, priors))

    def numpyro_model(self) -> None:
        """Run the model as a NumPyro program, with a site for each parameter and the observed site `y`.

        The regimes are summed out, so every site is continuous. This is the posterior that `fit` samples.

        Raises:
            InputError: If JAX is not set to 64-bit floats.

        Examples:
            >>> import jax
            >>> import macrozoo as mz
            >>> import numpy as np
            >>> from numpyro import handlers
            >>> data = mz.simulated_passthrough(60)
            >>> truth = {name: np.array(value) for name, value in data.attrs["params"].items()}
            >>> with jax.enable_x64(True):
            ...     sites = handlers.trace(handlers.substitute(mz.MSDSGE(data).numpyro_model, truth)).get_trace()
            >>> sites["y"]["value"].shape
            (59, 4)
        """
        require_float64()
        program.program(self._spec, self._data_and_priors())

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
        """Sample the posterior by NUTS, with the regimes summed out by Hamilton's filter.

        Args:
            draws: The number of draws in each chain.
            chains: The number of chains.
            warmup: The number of steps that tune the sampler before them, by default 1,000.
            seed: The seed of the draws.
            sampler: `"nuts"`, which is the only one.
            progress: Whether to show a progress bar.
            determinate: Whether to keep only the draws that have a unique stable solution. Each chain keeps as many as
                the poorest has, and the attribute `determinate_share` records their share of all draws.
            device: The device to run on, such as `"cpu"` or `"gpu"`.
            checkpoint: A folder in which the draws are kept as they are made, so that a stopped fit can resume.

        Returns:
            An ArviZ result. Its posterior has the parameters and `regime_probability` (date, regime). The group
            `derived` has each draw's matrices and residuals, and a `regime_path`.

        Raises:
            InputError: If a parameter has no prior, or `determinate` leaves a chain with no draw.

        Examples:
            >>> import macrozoo as mz
            >>> result = mz.MSDSGE(mz.simulated_passthrough(60)).fit(50, chains=2, warmup=50, progress=False)
            >>> result.posterior["regime_probability"].shape
            (2, 50, 59, 2)
        """
        sampler = self._sampler(sampler)
        given = self._data_and_priors()
        run = self._run(draws, chains, warmup, seed, progress, default_warmup=1000)
        sampled = program.sample(self._spec, given, run)
        attrs: dict[str, Any] = {"sampler": sampler, "seed": run.seed, "warmup": run.warmup}
        if determinate:
            sampled, attrs["determinate_share"] = solution.keep_determinate(sampled)
        return self.build_result(sampled, **attrs)

    # What results and their functions ask of a model

    def result_coords(self) -> dict[str, Labels]:
        """The labels of the result's dimensions. An equation is named after its variable."""
        return {
            "equation": VARIABLES,
            "variable": VARIABLES,
            "survey": SURVEYS,
            "series": VARIABLES + SURVEYS,
            "date": self._data.index[1:],
            "parameter": self._spec.labels,
            "other_parameter": self._spec.labels,
        }

    def result_options(self) -> dict[str, Any]:
        """The model's settings, which the result records."""
        return {
            "switching": list(self.switching),
            "sigma_floor": self._setup.plan.sigma_floor,
            "equations": getattr(self._spec.equations, "__name__", "custom"),
            "equations_fingerprint": self._spec.fingerprint,
            "parameters": self._given_bounds,
            "priors": {name: describe(prior) for name, prior in self._given_priors.items()},
        }

    def data_groups(self) -> dict[str, xr.Dataset]:
        """The series as `observed_data`, and the surveys and the first row as `constant_data`."""
        values = self._data.to_numpy(copy=True)
        series, surveys = np.hsplit(values[1:], [len(VARIABLES)])
        return {
            "observed_data": self.labelled({"y": series}),
            "constant_data": self.labelled({"surveys": surveys, "first_row": values[0]}),
        }

    @classmethod
    def from_result(cls, result: Result) -> Self:
        """Build again the model that gave an estimate.

        Args:
            result: The result of `estimate`.

        Returns:
            The model, with its rows numbered in place of their dates.

        Raises:
            InputError: If it had equations of your own, which no result holds. A posterior is refused too, since its
                priors are recorded only in words.

        Examples:
            >>> import macrozoo as mz
            >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
            >>> mz.MSDSGE.from_result(estimate).switching
            ('kappa', 'sigma_as')
        """
        view = SwitchingView.of(result)
        if not view.is_estimate:
            raise InputError("An MSDSGE can be built again from its estimate, but not from its posterior.")
        view.require_whole("date", "regime")
        options = view.options
        model = cls(
            view.data_from_first_row(),
            options["switching"],
            sigma_floor=options["sigma_floor"],
            parameters=options.get("parameters"),
        )
        # The default equations are the estimate's own only if they give its log likelihood.
        params = {name: view.by_regime(name)[0, :size] for name, size in model._spec.sizes.items()}
        if not np.isclose(model.loglik(params), result.loglik, rtol=0, atol=1e-6):
            raise InputError("This estimate is of your own equations, which no result holds.")
        return model

    @staticmethod
    def replicate(result: Result, seed: int) -> xr.DataArray:
        """Draw the observations again, each given the observed past and the surveys, for `posterior_predictive`."""
        return replication.replicate(SwitchingView.of(result), np.random.default_rng(seed))
