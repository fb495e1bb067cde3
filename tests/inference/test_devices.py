import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from helpers import command, dated

import macrozoo as mz
from macrozoo.inference import enumeration, optimise, runner

DATA = dated(np.random.default_rng(0).normal(size=(40, 4)))
CYCLE = pd.DataFrame(np.eye(4) + np.roll(np.eye(4), 1, axis=1), DATA.columns, DATA.columns) > 0
RING = 1 - pd.DataFrame(np.eye(3), DATA.columns[:3], DATA.columns[:3])


def white_noise_var():
    count = DATA.shape[1]
    draw = {"a0": np.eye(count), "lag_coef": np.zeros((1, count, count)), "intercept": np.zeros(count)}
    return mz.var_result({name: np.broadcast_to(x, (1, 400, *x.shape)) for name, x in draw.items()}, DATA)


FITS = {
    "independent": lambda: mz.SVAR(DATA, 1).fit(),
    "simultaneous": lambda: mz.SVAR(DATA, 1, CYCLE).fit(),
    "volatile": lambda: mz.SVAR(DATA, 1, volatile="2001-01").fit(),
    "streaming": lambda: mz.SVAR(DATA, 1).fit(responses=("s0", 3)),
    "mc3": lambda: mz.BMA(DATA["s0"], DATA.iloc[:, 1:]).fit(sampler="mc3"),
    "spatial": lambda: mz.SpatialSVAR(DATA, RING, RING.sum(), "s3", 1).fit(),
    "pooled": lambda: mz.PooledRegions(DATA.diff().add_prefix("r"), white_noise_var()).fit(),
    "hierarchical": lambda: mz.HierarchicalFactor(*mz.simulated_nested_panel([3, 3], 20)).fit(),
    "nuts": lambda: mz.MSDSGE(mz.simulated_passthrough(30)).fit(),
}


class Caught(Exception):
    pass


def assert_lowers_for_cuda(function, *args):
    text = jax.export.export(jax.jit(function), platforms=["cuda"])(*args).mlir_module()
    assert "callback" not in text and "lapack" not in text and "f64" in text


def arguments_of(monkeypatch, module, name, call):
    def catch(*args, **options):
        raise Caught(*args)

    with monkeypatch.context() as patch, pytest.raises(Caught) as caught:
        patch.setattr(module, name, catch)
        call()
    return caught.value.args


@pytest.mark.slow
@pytest.mark.parametrize("name", FITS)
def test_samplers_lower_for_cuda(x64, monkeypatch, name):
    sampler, chains, seed, data = arguments_of(monkeypatch, runner, "_start", FITS[name])

    def whole(*leaves):
        own = jax.tree.structure(data).unflatten(leaves)
        keys, state = runner._start(sampler, chains, seed, own)
        kept = runner.advance(sampler, 2, None, keys, state, own, 0, 2)[1]
        return kept if sampler.finish is None else runner._finish(sampler, None, keys, kept, own, 0)

    assert_lowers_for_cuda(whole, *jax.tree.leaves(data))


@pytest.mark.slow
def test_enumeration_the_bootstrap_and_factor_draws_lower_for_cuda(x64, monkeypatch):
    space = mz.BMA(DATA["s0"], DATA.iloc[:, 1:])._arrays.space
    assert_lowers_for_cuda(lambda gram: enumeration.average(space._replace(gram=gram), 0).pip, space.gram)
    call = mz.MSDSGE(mz.simulated_passthrough(30)).linearity_test
    objective, _, search, data, tolerance = arguments_of(monkeypatch, optimise, "advance", call)
    assert_lowers_for_cuda(
        lambda x: optimise.advance(objective, None, search._replace(x=x), data, tolerance).x, search.x
    )
    small = mz.simulated_common_shock(60, 3)
    model = mz.DynamicFactor(small.panels, small.national, "rate", 2)
    module = sys.modules[type(model).__module__]
    function, items, shared = arguments_of(monkeypatch, module, "map_draws", lambda: model.fit(2, progress=False))
    assert_lowers_for_cuda(lambda a0: function(items[0][0], a0, items[2][0], *jax.device_put(shared)), items[1][0])


SHARDED = """
import jax, numpy as np, xarray as xr, macrozoo as mz
from macrozoo.inference import optimise, runner
from test_devices import CYCLE, DATA

def watch(module, name, used):
    real = getattr(module, name)
    def watched(*args):
        found = real(*args)
        shards = jax.tree.leaves(found)[0].addressable_shards
        used[name, module] = max(used.get((name, module), 0), len({str(shard.index) for shard in shards}))
        return found
    watched.eval_shape = real.eval_shape
    setattr(module, name, watched)

used = {}
for module, name in ((runner, "advance"), (runner, "_finish"), (runner, "_apply"), (optimise, "advance")):
    watch(module, name, used)
model, dsge, found = mz.SVAR(DATA, 1, CYCLE), mz.MSDSGE(mz.simulated_passthrough(60)), []
for device, count in (("cpu:1", 1), ("cpu", 4)):
    with mz.on_device(device):
        fit = model.fit(30, warmup=5, progress=False)
        found.append((mz.irf(fit, "s0", 3), dsge.linearity_test(150, progress=False)))
    assert list(used.values()) == [count] * 4, used
xr.testing.assert_allclose(found[0][0], found[1][0], rtol=1e-7)
assert abs(found[0][1].pvalue - found[1][1].pvalue) < 0.011
assert abs(found[0][1].statistic - found[1][1].statistic) < 1e-4
fit = model.fit(30, 3, 5, progress=False, device=jax.devices()[1:])
xr.testing.assert_allclose(mz.irf(fit, "s0", 3), found[0][0][:3], rtol=1e-7)
"""


@pytest.mark.slow
@pytest.mark.optimised(False)
def test_work_is_sharded_over_devices_and_gives_the_same_draws():
    folders = os.pathsep.join(map(str, Path(__file__).parents[:2]))  # this module's, and that of its helpers
    env = os.environ | {"JAX_NUM_CPU_DEVICES": "4", "PYTHONPATH": folders}
    done = subprocess.run([sys.executable, "-c", SHARDED], env=env, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr[-2000:]


@pytest.mark.skipif(jax.default_backend() != "cpu", reason="there is an accelerator")
def test_no_gpu(tmp_path, capsys):
    with pytest.raises(mz.InputError, match=r"No GPU was found.*\[cuda\]"):
        mz.SVAR(DATA, 1).fit(device="cuda")
    assert command("demo", "-o", tmp_path, "--device", "gpu") == 2 and "No GPU" in capsys.readouterr().err
