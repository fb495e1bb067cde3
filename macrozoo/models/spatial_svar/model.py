"""The labelled spatial SVAR."""

import functools
from collections.abc import Iterable
from typing import Any, Self

import jax
import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from macrozoo.data_loaders.weights import row_standardise
from macrozoo.errors import InputError, listing, position, warn, whole_number
from macrozoo.inference import nuts, sur
from macrozoo.inference.precision import float64, require_float64
from macrozoo.inference.runner import bind, chunk_for, map_draws, run_chains
from macrozoo.inference.var import design, side_by_side
from macrozoo.models import sims_zha
from macrozoo.models.base import Folder, fitting
from macrozoo.models.sims_zha import SimsZha
from macrozoo.models.spatial_svar import classical, inputs, program, spillover
from macrozoo.models.spatial_svar import structure as structures
from macrozoo.models.substitution import refuse_draws_of_fit
from macrozoo.models.var_base import VAR_DIMS, VARModel
from macrozoo.results import Estimate, Result
from macrozoo.results.container import Labels
from macrozoo.results.views import VARView

MINNESOTA = SimsZha(unit_root=0, cointegration=0, own_lag=0)


class SpatialSVAR(VARModel):
    """A VAR of regions that spill over to their neighbours (Bertanha and Haddad, after Di Giacinto 2003).

    The regions e are the labels of ``weights`` W, which is row-standardised: a DataFrame, a libpysal graph, a GAL
    file or polygons. ``shares`` s weigh the regions in the total. Other columns but ``policy`` are information.

    At each lag the national series depend on each other and on s'e. A region depends on them, on itself and, at
    ``spatial_lags`` (default: all), on (We)_r. Within the period, region r reacts to its neighbours by φ_r (unless
    ``contemporaneous`` is false), and the policy rate to the information variables and s'e.

    ``prior`` is used by ``fit``. Coefficients of equation i have its sds times σ_i, independently of ``a0``.
    """

    samplers = ("gibbs", "nuts")
    main_parameters = ("phi", "a0", "intercept")
    remedy = "Take more draws, or raise thin."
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
        weights: Any,
        shares: Any,
        policy: str,
        lags: int,
        spatial_lags: Iterable[int] | None = None,
        contemporaneous: bool = True,
        prior: SimsZha = MINNESOTA,
    ) -> None:
        super().__init__(data, lags)
        data = self._data
        lags = self.lags
        at = position(policy, data.columns, "policy")
        raw, shares = inputs.geography(weights, shares, data.columns, data.columns[at])
        if spatial_lags is not None and not isinstance(spatial_lags, Iterable):
            raise InputError(
                f"spatial_lags lists the lags that spill over, such as [1, 2] or [], not {spatial_lags!r}."
            )
        spatial = sorted(
            {
                whole_number(lag, "A spatial lag")
                for lag in (range(1, lags + 1) if spatial_lags is None else spatial_lags)
            }
        )
        if spatial and spatial[-1] > lags:
            raise InputError(f"spatial_lags has lag {spatial[-1]}, but the model has {lags}.")
        w = row_standardise(raw).to_numpy()
        if len(islands := raw.index[~w.any(axis=1)]) and (spatial or contemporaneous):
            warn(f"{listing(islands)} has no neighbour. An island has no spatial lag, and its phi is fixed at zero.")
        if contemporaneous and len(paired := raw.index[((w == 1) & (w.T == 1)).any(axis=1)]):
            raise InputError(
                f"phi is not identified for {listing(paired)}: two regions have only each other as neighbours. "
                "Give one another neighbour, or set contemporaneous=False."
            )
        structure = structures.build(data.shape[1], data.columns.get_indexer(raw.index), at, w, shares.to_numpy(), lags)
        structure = structure.keeping(lags, spatial)
        self.policy: str = data.columns[at]
        self.prior = prior
        self.spatial_lags = tuple(spatial)
        self.contemporaneous = bool(contemporaneous)
        self.islands = tuple(islands)
        self.regions = tuple(raw.index)
        self._raw = raw
        self._shares = shares
        self._structure = structure if contemporaneous else structure.without_phi()
        self._prior = sims_zha.resolve(prior, data, lags)
        sims_zha.warn_of_conflict(self._prior, data, lags)

    @property
    def weights(self) -> pd.DataFrame:
        """The row-standardised weights."""
        return row_standardise(self._raw)

    def __repr__(self) -> str:
        others = [name for name in self._data.columns if name not in (*self.regions, self.policy)]
        return (
            f"SpatialSVAR: {self._sample_line()}\n"
            f"  {len(self.regions)} regions, {self._raw.gt(0).sum().sum()} links; islands: "
            f"{listing(self.islands) or 'none'}\n"
            f"  information: {listing(others) or 'none'}; policy: {self.policy!r}\n"
            f"  spillover at lags {[0] * self.contemporaneous + list(self.spatial_lags)}; "
            f"{self._structure.free.sum()} coefficients"
        )

    def result_coords(self) -> dict[str, Labels]:
        national = [name for name in self._data.columns if name not in self.regions]
        return super().result_coords() | {
            "neighbour": list(self.regions),
            "feature": [*national, "(own or total)", "(neighbours)"],
        }

    def result_options(self) -> dict[str, Any]:
        names = ("lags", "policy", "spatial_lags", "contemporaneous", "islands")
        given = "as given" if np.allclose(self._raw, self.weights) else "divided by their sums"
        return {name: getattr(self, name) for name in names} | {
            "standardisation": f"rows {given}",
            "prior": self.prior.as_dict(),
        }

    def data_groups(self) -> dict[str, xr.Dataset]:
        groups, extra = super().data_groups(), self.labelled({"weights": self.weights, "shares": self._shares.copy()})
        return groups | {"constant_data": groups["constant_data"].assign(extra)}

    @classmethod
    def from_result(cls, result: Result) -> Self:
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

    def _gls(self, structure: structures.Structure, rounds: int = 1) -> sur.GLS:
        (rows, m), width = self._data.shape, structure.free.sum(axis=1).max()
        found = classical.reduced_form(self._data.to_numpy(), structure, rounds)
        sd = self._data.std().to_numpy()
        covariance = np.asarray(found.covariance) / np.outer(sd, sd)
        if (
            rows - structure.lags < m + width
            or not np.isfinite(covariance).all()
            or np.linalg.eigvalsh(covariance)[0] < 1e-12
        ):
            raise InputError(
                f"The SUR estimate is singular: {rows - structure.lags} periods are too few for {m} equations of up to "
                f"{width} regressors, or the series are collinear. Use fewer lags or regions, iterate=False, or fit()."
            )
        return found

    @property
    def _short_sample(self) -> str:
        """A sentence that says so, if the sample is too short for asymptotic errors and tests."""
        periods = len(self._data) - self.lags
        equations = self._data.shape[1]
        regressors = self._structure.free.sum(axis=1).max()
        if 4 * (equations + regressors) <= periods:
            return ""
        return f"{periods} periods are few for {equations} equations of up to {regressors} regressors."

    def _null_order(self) -> int:
        """The number of lags from which a bootstrap draws its samples, which is the one that BIC chooses.

        With many lags most of the full model's coefficients are noise. Samples that took them for true would make
        the Ljung-Box test reject half as often as it should, and the spillover tests' ratios too small.
        """
        return int(self._lag_criteria()["bic"].idxmin())

    @float64
    def null_residuals(self, count: int, seed: int) -> np.ndarray:
        """Two-step SUR residuals, (sample, date, equation), of samples whose errors are white noise."""
        truth = self._structure.keeping(self._null_order(), self.spatial_lags)
        rng = np.random.default_rng(seed)
        samples = classical.null_samples(rng, count, self._data.to_numpy(), truth, restricted=False)
        return map_draws(classical.residuals, (samples,), (self._structure,), chunk=1)

    @float64
    def estimate(self, iterate: bool = False) -> Estimate:
        """Two-step SUR, then FIML of ``a0`` on the residual covariance, which is ``resid_cov``.

        ``iterate`` repeats the GLS step to a local maximum of the likelihood. ``loglik`` is the structural model's.
        Standard errors are the asymptotic ones times √(T/(T − k)), where k counts a regional equation's regressors.
        """
        structure, m, periods = self._structure, self._data.shape[1], len(self._data) - self.lags
        found = self._gls(structure, 1000 if iterate else 1)
        if m * (self.lags + 1) + 1 > periods:
            warn(
                f"The {m * self.lags + 1} pooled regressors and {m} variables outnumber the {periods} periods, so the "
                "likelihood is unbounded. Iterating finds a local maximum at best, and χ² tests over-reject."
            )
        if self._short_sample:
            warn(
                f"{self._short_sample} Even with their correction for degrees of freedom, 90% bands then cover only 80 "
                "to 90% of the time, and 5% tests of a coefficient reject about 10% of true nulls. Prefer fit()."
            )
        # The residual covariance is a sum of squares over T, of which the regressors have used up k.
        correction = np.sqrt(periods / (periods - structure.free.sum(axis=1).max()))
        covariance = np.asarray(found.covariance)
        (a0,), (converged,) = classical.fiml(structure, covariance[None])
        if iterate and not found.converged:
            warn(f"Iterated SUR did not converge in {found.rounds} rounds.")
        if not converged:
            warn("FIML did not converge: some phi may be weakly identified.")
        coef_root = correction * np.asarray(sur.covariance_root(found, structure.free))
        a0_root = correction * classical.a0_root(structure, a0, covariance, periods)
        lag_root, phi = structures.by_lag(structure, coef_root), structures.phi(structure, a0)
        params = {
            "a0": a0,
            **structures.reduced_form(structure, np.asarray(found.coef)),
            "phi": phi,
            "resid_cov": covariance,
        }
        at, spread = structure.regions, np.einsum("dilf,dilg->ilfg", lag_root, lag_root)
        phi_root = ((1 - phi) * a0_root[:, at, at] - a0_root[:, at].sum(axis=2)) / a0[at, at]
        variances = {
            "a0": (a0_root**2).sum(axis=0),
            "lag_coef": np.einsum("ifv,ilfg,igv->liv", structure.features, spread, structure.features),
            "intercept": (coef_root[..., -1] ** 2).sum(axis=0),
            "phi": (phi_root**2).sum(axis=0),
            "resid_cov": correction**2 * (covariance**2 + np.outer(np.diag(covariance), np.diag(covariance))) / periods,
        }
        roots = self.labelled({"features": structure.features.copy(), "coef_root": lag_root, "a0_root": a0_root})
        loglik = periods * (np.linalg.slogdet(a0)[1] - m * (1 + np.log(2 * np.pi)) / 2)
        converged = bool(converged and (found.converged or not iterate))
        return self.build_estimate(
            self.labelled(params),
            self.labelled(variances) ** 0.5,
            {"covariance": roots},
            loglik=float(loglik),
            converged=converged,
            sur_rounds=int(found.rounds),
        )

    @float64
    def select_lags(self) -> pd.DataFrame:
        """Criteria for 1 to this model's lags on its sample, by two-step SUR. Lower ``aic`` and ``bic`` are better.

        ``lr`` tests each order against the one below, with Sims' T − c, where c counts a regional equation's
        regressors.
        """
        table = self._lag_criteria()
        if self._short_sample and self.lags > 1:
            warn(f"{self._short_sample} The χ² tests of the lags and the AIC then favour too many. Go by the BIC.")
        return table

    def _lag_criteria(self) -> pd.DataFrame:
        periods = len(self._data) - self.lags
        orders = {p: self._structure.keeping(p, self.spatial_lags) for p in range(1, self.lags + 1)}
        rows = {
            p: (s.free.sum(), s.free.sum(axis=1).max(), np.linalg.slogdet(self._gls(s).covariance)[1])
            for p, s in orders.items()
        }
        table = pd.DataFrame.from_dict(rows, "index", columns=["coefficients", "regressors", "log_det"]).rename_axis(
            "lags"
        )
        for name, penalty in (("aic", 2), ("bic", np.log(periods))):
            table[name] = periods * table["log_det"] + penalty * table["coefficients"]
        table["lr"] = -(periods - table.pop("regressors")) * table["log_det"].diff()
        return table.assign(lr_pvalue=stats.chi2.sf(table["lr"], table["coefficients"].diff()))

    @float64
    def spillover_tests(self, replications: int = 199, seed: int = 0, progress: bool = True) -> pd.DataFrame:
        """Likelihood-ratio tests of lagged spillover, contemporaneous spillover and the over-identifying restrictions.

        ``lagged k`` tests no lagged spillover against spillover at the spatial lags up to k. ``pvalue`` is
        from χ², and ``sims_pvalue`` puts T − c for T. Both over-reject in large models, so trust ``bootstrap_pvalue``,
        from ``replications`` Gaussian samples under each null (0 skips it), of which ``failed`` had no estimate. The
        samples come from the number of lags that BIC chooses.
        """
        replications = whole_number(replications, "replications", 0)
        seed = whole_number(seed, "seed", 0)
        self._gls(self._structure)  # refuses a model whose estimate is singular
        if self._short_sample:
            advice = "Use bootstrap_pvalue" if replications else "Give replications, and use bootstrap_pvalue"
            warn(
                f"{self._short_sample} The χ² p-values of the spillover tests are then far too small. {advice}, "
                "which is only roughly right: its 5% test of lagged spillover can reject about 10% of true nulls."
            )
        return spillover.table(
            self._data.to_numpy(),
            self._structure,
            self.spatial_lags,
            null_order=self._null_order() if replications else self.lags,
            replications=replications,
            seed=seed,
            progress=progress,
        )

    @functools.cached_property
    def _problem(self) -> program.SpatialData:
        with jax.enable_x64(True), jax.core.eval_context():  # first use may be inside a user's trace
            return jax.device_get(
                program.prepare(*design(self._data.to_numpy(), self.lags), self._prior, self._structure)
            )

    @float64
    def predictive_densities(self, row: int, draws: int, seed: int) -> np.ndarray:
        """Draws of the log density of the data's ``row``, given the rows before it."""
        (y, x), at = design(self._data.to_numpy(), self.lags), row - self.lags
        known, prior = (np.arange(len(y)) < at)[:, None], sims_zha.resolve(self.prior, self._data.iloc[:row], self.lags)
        problem = program.prepare(y * known, x * known, prior, self._structure)
        found = run_chains(
            program.gibbs(5, 2, self._structure), problem, draws=draws // 2, chains=2, warmup=100, seed=seed, chunk=20
        )["posterior"]
        errors = y[at] - found["intercept"] - side_by_side(found["lag_coef"]) @ x[at, :-1]
        squares = ((found["a0"] @ errors[..., None]) ** 2).sum(axis=(2, 3))
        return (np.linalg.slogdet(found["a0"])[1] - (squares + y.shape[1] * np.log(2 * np.pi)) / 2).ravel()

    @property
    def _widths(self) -> tuple[int, ...]:
        return tuple(self._structure.basis.any(axis=1).sum(axis=1).tolist())

    def numpyro_model(self) -> None:
        """The model as a NumPyro program. Start NUTS at φ = 0, as ``init_to_median`` nearly does."""
        require_float64()
        refuse_draws_of_fit("a0", "own")
        program.program(self._widths, jax.device_put(self._problem))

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
        """Draw from the posterior by ``"gibbs"`` (the default), with ``thin`` sweeps a draw, or by ``"nuts"``.

        ``draws`` is per chain, and ``warmup`` defaults to 300. Chains stay where det(I − diag(φ)W) > 0, as at φ = 0.
        """
        name, thin = self._sampler(sampler), whole_number(thin, "thin")
        run = self._run(draws, chains, warmup, seed, progress, 300)
        settings = nuts.Settings(bind(program.program, self._widths), bind(program.start, self._widths), run.warmup)
        kernel = program.gibbs(thin, run.chains, self._structure) if name == "gibbs" else nuts.sampler(settings)
        chunk = chunk_for(run.chains * self._data.shape[1] * (self._data.shape[1] * (self.lags + 2) + len(self._data)))
        sampled = run_chains(kernel, self._problem, chunk=chunk, **run._asdict())
        sampled["posterior"] = {
            key: sampled["posterior"][key] for key in ("a0", "lag_coef", "intercept", "phi", "resid_cov")
        }
        return self.build_result(sampled, sampler=name, seed=run.seed, warmup=run.warmup, thin=thin)
