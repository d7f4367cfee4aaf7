import numpy as np
import pytest
from scipy import ndimage

from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.networks import layers
from deblur_app.engine.runtime.networks.layers import Convolution, Network
from deblur_app.engine.runtime.resources import resource
from deblur_app.errors import DeblurError


def random(*shape):
    return np.random.default_rng(sum(shape)).standard_normal(shape, np.float32)


def directly(x, weights, bias):
    step = 2 if weights.shape[1] == 2 else 1
    planes = [
        sum(
            ndimage.correlate(x[..., c].astype(float), one[..., c], mode="constant")
            for c in range(x.shape[2])
        )
        for one in weights
    ]
    return np.dstack(planes)[step - 1 :: step, step - 1 :: step] + bias


@pytest.mark.parametrize("side", [1, 2, 3])
@pytest.mark.parametrize(("shape", "outputs"), [((2, 2, 16), 16), ((10, 14, 5), 3), ((26, 38, 32), 48)])
def test_a_convolution_matches_scipys(side, shape, outputs):
    x, weights, bias = random(*shape), random(outputs, side, side, shape[2]), random(outputs)
    layer, wanted = Convolution(weights, bias), directly(x, weights, bias)
    np.testing.assert_allclose(layer(x), wanted, atol=1e-3)
    np.testing.assert_allclose(
        layer(np.asfortranarray(x), relu=True, shift=2), (wanted + 2).clip(0), atol=1e-3
    )


@pytest.mark.parametrize(("side", "zoom"), [(1, 2), (3, 1)])
def test_a_result_is_added_in_place_alike_on_any_number_of_threads(side, zoom, monkeypatch):
    x, weights, bias = random(21, 13, 16), random(32, side, side, 16), random(32)
    before, sums = random(21 * zoom, 13 * zoom, 32), []
    monkeypatch.setattr(layers, "_LEAST_VALUES", 1)
    for count in (1, 3):
        monkeypatch.setattr(threads, "cores", lambda count=count: count)
        sums.append(before.copy())
        Convolution(weights, bias)(x, onto=sums[-1])
    np.testing.assert_array_equal(*sums)
    wanted = before + directly(x, weights, bias).repeat(zoom, 0).repeat(zoom, 1)
    np.testing.assert_allclose(sums[0], wanted, atol=1e-3)


@pytest.mark.parametrize("shape", [(5, 5, 16), (4, 6, 16), (4, 4, 3)])
def test_a_result_is_not_added_to_what_it_does_not_fit(shape):
    with pytest.raises(ValueError, match="does not fit"):
        Convolution(random(3, 1, 1, 16), random(3))(random(2, 2, 16), onto=random(*shape))


@pytest.mark.parametrize("kept", [None, 0, 5000])
def test_missing_or_damaged_weights_are_named(kept, tmp_path):
    if kept is not None:
        (tmp_path / "focus.npz").write_bytes(resource("networks/focus.npz").read_bytes()[:kept])
    with pytest.raises(DeblurError, match=r"focus\.npz is missing or damaged"):
        Network(tmp_path / "focus.npz")
