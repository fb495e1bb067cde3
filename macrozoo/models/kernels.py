"""The models' own samplers as NumPyro kernels, alone or as blocks of ``numpyro.infer.Gibbs``.

Each runs the user's program at the other blocks' values, and reads the hyperparameters and scales that it passed to
``numpyro_model``. So the kernel cannot fall out of step with the program.
"""

import copy
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax
from jax import Array
from numpyro import handlers
from numpyro.infer.mcmc import MCMCKernel

from macrozoo.errors import InputError
from macrozoo.models.bma import program as bma
from macrozoo.models.svar import program as svar


class BlockState(NamedTuple):
    z: dict[str, Array]
    rng_key: Array


class _Block(MCMCKernel):
    sites: ClassVar[tuple[str, ...]]
    sample_field = "z"

    def __init__(self, model: Callable[..., Any]) -> None:
        self.model = model

    def _draw(self, key: Array, z: dict[str, Array] | None, *conditional: Any) -> dict[str, Array]:
        raise NotImplementedError

    def _trace(self, z: dict[str, Array], args: Any, kwargs: Any) -> Any:
        return handlers.trace(handlers.seed(handlers.substitute(self.model, z), 0)).get_trace(*args, **kwargs or {})

    def _advance(self, key: Array, z: dict[str, Array] | None, args: Any, kwargs: Any) -> BlockState:
        trace, (key, own) = self._trace(z or {}, args, kwargs), jax.random.split(key)
        if "conditional" not in trace.get(self.sites[0], {}).get("infer", {}):
            raise InputError(
                f"{type(self).__name__} needs a program that calls the model's numpyro_model, with its site "
                f"{self.sites[0]!r}."
            )
        if others := [
            n for n, s in trace.items() if s["type"] == "sample" and not s["is_observed"] and n not in self.sites
        ]:
            raise InputError(
                f"The program also has the sites {others}. Use this kernel as a block of numpyro.infer.Gibbs."
            )
        return BlockState(self._draw(own, z, *trace[self.sites[0]]["infer"]["conditional"]), key)

    def init(self, rng_key: Array, num_warmup: int, init_params: Any, model_args: Any, model_kwargs: Any) -> BlockState:
        if jax.random.key_data(rng_key).ndim > 1:
            raise InputError('Run these kernels with chain_method="sequential" or "parallel".')
        return self._advance(rng_key, init_params or None, model_args, model_kwargs)

    def sample(self, state: BlockState, model_args: Any, model_kwargs: Any) -> BlockState:
        return self._advance(state.rng_key, state.z, model_args, model_kwargs)

    def refresh(self, state: BlockState, model_args: Any, model_kwargs: Any) -> BlockState:
        return state

    def wrap_model(self, wrapper: Callable[..., Any]) -> "_Block":
        wrapped = copy.copy(self)
        wrapped.model = wrapper(self.model)
        return wrapped

    def postprocess_fn(self, model_args: Any, model_kwargs: Any) -> Callable[..., Any]:
        def with_deterministic(z: dict[str, Array]) -> dict[str, Array]:
            return z | {
                n: s["value"]
                for n, s in self._trace(z, model_args, model_kwargs).items()
                if s["type"] == "deterministic"
            }

        return with_deterministic


class WaggonerZha(_Block):
    """Draws all of an SVAR's coefficients, for a program that calls ``SVAR.numpyro_model``. Its block is ``sites``.

    The program's other terms must not depend on those coefficients.
    """

    sites = ("structure",)

    def _draw(self, key: Array, z: dict[str, Array] | None, *conditional: Any) -> dict[str, Array]:
        return {"structure": svar.redraw(key, z["structure"] if z else None, *conditional)}


class MC3(_Block):
    """Takes ``steps`` MC³ steps, then draws the coefficients, for a program that calls ``BMA.numpyro_model``.

    Its block is ``sites``. The program's other terms must not depend on them.
    """

    sites = ("optional", "log_scale", "level", "beta_standard")

    def __init__(self, model: Callable[..., Any], steps: int = 100) -> None:
        super().__init__(model)
        self.steps = steps

    def _draw(self, key: Array, z: dict[str, Array] | None, *conditional: Any) -> dict[str, Array]:
        return bma.redraw(self.steps, key, z["optional"] if z else None, *conditional)
