"""The labelled hierarchical factor model."""

import functools
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, warn, whole_number
from macrozoo.inference.nested_factors import Panel
from macrozoo.inference.precision import require_float64
from macrozoo.inference.runner import chunk_for, run_chains
from macrozoo.models.base import Draws, Folder, Model, fitting
from macrozoo.models.hierarchical_factor import classical, program, replication, starts
from macrozoo.models.substitution import refuse_draws_of_fit
from macrozoo.results import Estimate, Result
from macrozoo.results.container import Labels
from macrozoo.results.views.factors import COMPONENTS, ComponentsView

LARGE_BIAS = 0.1
BY_UNIT = (
    "national_loading",
    "group_loading",
    "local_sd",
    "group_of",
    "group_size",
    "unit_mean",
    "unit_sd",
    "weight",
    "covariance_share",
)


class HierarchicalFactor(Model):
    """Split each unit's variance into national, group and local shares (Camara and Rocha).

    ``panel`` has a row per date and a column of growth rates per unit; each is standardised. ``groups`` maps each
    column to its group. ``lags`` is the order of ``estimate``'s regressions and of ``fit``'s autoregressions.
    Only ``fit`` takes missing values.
    """

    samplers = ("gibbs",)
    main_parameters = ("share",)
    remedy = "Take more draws, or raise thin."
    dims = dict.fromkeys(BY_UNIT, ("unit",)) | {
        "y": ("date", "unit"),
        "share": ("unit", "component"),
        "shuffled_share": ("unit", "component"),
        "several_modes": ("group",),
        "path": ("component", "date", "unit"),
        "national_factor": ("date",),
        "group_factor": ("date", "group"),
        "group_scale": ("group",),
        "group_lp": ("group",),
        "national_ar": ("lag",),
        "group_ar": ("group", "lag"),
        "local_ar": ("unit", "lag"),
    }

    def __init__(self, panel: pd.DataFrame, groups: Mapping[Any, Any] | pd.Series, lags: int = 2) -> None:
        data, lags = checks.time_series(panel, "panel", missing=True), whole_number(lags, "lags", 0)
        if len(short := data.columns[data.count() < 2 * lags + 5]):
            raise InputError(f"{listing(short)} of panel has too few values: {lags} lags need at least {2 * lags + 5}.")
        checks.refuse_constant(data, "panel")
        member = checks.categories(groups, list(data.columns), "groups")
        codes, names = pd.factorize(member, sort=True)
        if len(names) < 2:
            raise InputError(
                f"All units are in {names[0]!r}. Group and national parts differ only with two or more groups."
            )
        if len(alone := names[np.bincount(codes) == 1]):
            warn(
                f"The group {listing(alone)} has one unit, whose group and local parts cannot be told apart. "
                f"Read their sum."
            )
        y = ((data - data.mean()) / data.std()).to_numpy().T
        arrays: Any = np.nan_to_num(y), np.isnan(y) if np.isnan(y).any() else None, codes, 1.0 * np.bincount(codes)
        self.lags = lags
        self._data = data
        self._groups = member
        self._panel: Any = Panel(*arrays)

    def __repr__(self) -> str:
        dates, size = self._data.index, self._groups.value_counts()
        return (
            f"HierarchicalFactor: {len(self._groups)} units in {len(size)} groups of {size.min()} to {size.max()}\n"
            f"  {len(dates)} {checks.period_name(dates)}s ({checks.show(dates[0])} to {checks.show(dates[-1])}), "
            f"{self.lags} lags, {self._data.isna().sum().sum()} missing values"
        )

    def result_coords(self) -> dict[str, Labels]:
        labels = {"date": self._data.index, "unit": self._data.columns, "group": sorted(set(self._groups))}
        return labels | {"component": COMPONENTS, "lag": np.arange(1, self.lags + 1)}

    def result_options(self) -> dict[str, Any]:
        return {"lags": self.lags}

    def data_groups(self) -> dict[str, xr.Dataset]:
        constants = {
            "group_of": np.array(self._groups, str),
            "group_size": self._groups.map(self._groups.value_counts()).to_numpy(int),
            "unit_mean": self._data.mean(),
            "unit_sd": self._data.std(),
        }
        return {
            "observed_data": self.labelled({"y": self._data.to_numpy(copy=True)}),
            "constant_data": self.labelled(constants),
        }

    def estimate(self, stages: int = 2, national: str = "projection", *, shuffles: int = 10, seed: int = 0) -> Estimate:
        """Forni and Reichlin's decomposition: regress each unit on lags of its group's and the national aggregate.

        The residual is local. The national part is the ``"projection"`` on the national lags, so shares sum to one,
        or the paper's ``"product"`` of lag polynomials, which leaves ``covariance_share``. Each stage after the first
        reweights the groups' aggregates. The estimator has no standard errors, so ``stderr`` is NaN.

        It finds common parts even in noise, the more so in small groups and short samples. ``shuffled_share`` in the
        group ``derived`` is its mean over ``shuffles`` copies of the panel (0 skips them), in each of which every
        unit's dates are in a random order of their own. ``fit`` has no such bias.
        """
        checks.numeric_table(self._data, "panel (only fit() takes gaps)")
        product = one_of(national, ["projection", "product"], "national") == "product"
        if len(self._data) < 3 * self.lags + 5:
            raise InputError(
                f"Too few rows: estimate() needs {3 * self.lags + 5} for {self.lags} lags, and panel has "
                f"{len(self._data)}."
            )
        y = np.asarray(self._panel.y).T
        codes = np.asarray(self._panel.group)
        decompose = functools.partial(
            classical.decompose, group=codes, lags=self.lags, stages=whole_number(stages, "stages"), product=product
        )
        paths, weights = decompose(y)
        if stages > 2:
            largest = weights[self._panel.size[codes] > 1].max(initial=0)
            warn(f"Stages beyond two run a group's weight to one unit; the largest is now {largest:.2f}.")
        share = classical.shares(paths)
        params = {"share": share, "weight": weights}
        if product:
            params["covariance_share"] = 1 - share.sum(axis=1)
        derived = {"path": np.pad(paths, ((0, 0), (len(y) - paths.shape[1], 0), (0, 0)), constant_values=np.nan)}

        note = "This estimator overstates the common shares in small groups and short samples."
        rng = np.random.default_rng(whole_number(seed, "seed", 0))
        if whole_number(shuffles, "shuffles", 0):
            by_chance = [classical.shares(decompose(rng.permuted(y, axis=0))[0]) for _ in range(shuffles)]
            derived["shuffled_share"] = np.mean(by_chance, axis=0)
            national_share, group_share, _ = derived["shuffled_share"].mean(axis=0)
            note = (
                f"On shuffled data, which have nothing in common, the paper's estimator gives a national "
                f"share of {national_share:.0%} and a group share of {group_share:.0%}."
            )
            if max(national_share, group_share) > LARGE_BIAS:
                warn(f"{note} The sample is too short or the groups too small for it: use the posterior's shares.")
        labelled = self.labelled(params)
        attrs: dict[str, Any] = {"stages": stages, "national": national, "shuffles": shuffles, "seed": seed}
        return self.build_estimate(labelled, labelled * np.nan, {"derived": self.labelled(derived)}, note=note, **attrs)

    @classmethod
    def from_result(cls, result: Result) -> Self:
        view = ComponentsView.of(result)
        view.require_whole("unit", "date")
        return cls(view.observed(), view.group_of, view.options["lags"])

    @staticmethod
    def replicate(result: Result, seed: int) -> xr.DataArray:
        """New observations, each given the factors and its unit's observed past, as in the log likelihood."""
        return replication.replicate(ComponentsView.of(result), np.random.default_rng(seed))

    def numpyro_model(self) -> None:
        """The model of ``fit`` as a NumPyro program, on the standardised panel."""
        require_float64()
        refuse_draws_of_fit("national_factor", "innovations")
        program.program(self.lags, self._panel)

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
        thin: int = 5,
        dispersed: bool = False,
        device: Any = None,
        checkpoint: Folder = None,
    ) -> Result:
        """Kose, Otrok and Whiteman's (2003) y_it = a_i n_t + b_i e_g(i),t + l_it, all three autoregressive, by Gibbs.

        A draw is ``thin`` sweeps, and ``warmup`` defaults to 300 draws. Each group's loadings are shrunk by a learned
        ``group_scale``. Loadings refer to the standardised panel; the log likelihood is conditional on the factors.
        Chains start at the best modes that pilot runs find, or apart if ``dispersed``. Groups with several modes are
        named in a warning, and marked by ``several_modes`` in ``constant_data``.
        """
        name, thin = self._sampler(sampler), whole_number(thin, "thin")
        run = self._run(draws, chains, warmup, seed, progress, 300)
        chunk = chunk_for(run.chains * self._data.size, most=50)
        kernel, start = program.gibbs(thin), starts.principal_components(self._panel, self.lags)
        length = -(-150 // thin)

        def pilot(i: int, problem: program.ChainInputs) -> Draws:
            return run_chains(
                kernel, problem, draws=length, chains=run.chains, warmup=length, seed=run.seed + 2**32 + i, chunk=chunk
            )

        doubtful = np.zeros(len(self._panel.size), bool)
        if not dispersed:
            pilots = starts.run_pilots(self._panel, start, run.chains, pilot)
            start = starts.best_modes(self._panel, start, pilots)
            doubtful = starts.several_modes(self._panel, pilots)
        problem = program.ChainInputs(self._panel, start, np.float64(3 if dispersed else 0.1))
        sampled = run_chains(kernel, problem, chunk=chunk, **run._asdict())
        sampled["log_likelihood"]["y"] -= self._data.notna().to_numpy() @ np.log(self._data.std().to_numpy())
        if run.draws >= length:  # shorter chains differ by chance
            doubtful |= starts.several_modes(self._panel, sampled)
        if doubtful.any():
            names = np.array(self.result_coords()["group"])[doubtful]
            warn(
                f"The posterior has several modes in the groups {listing(names, len(names))}. Chains do not move "
                "between them, so whatever R-hat says, those groups' shares may depend on the seed, and their "
                "intervals may be too narrow. Seasons and outliers are the usual causes."
            )
        attrs: dict[str, Any] = {"sampler": name, "seed": run.seed, "warmup": run.warmup, "thin": thin}
        return self.build_result(sampled, {"several_modes": doubtful.astype("int8")}, dispersed=int(dispersed), **attrs)
