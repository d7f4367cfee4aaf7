import numpy as np
import pytest
from scipy import signal

from deblur_app.engine.runtime.grids import convolved


@pytest.mark.parametrize("mode", ["full", "valid"])
@pytest.mark.parametrize("kind", [np.float32, np.float64, bool])
def test_a_convolution_has_the_very_values_of_scipy(mode, kind):
    random = np.random.default_rng(0)
    image, kernel = random.random((37, 50)).round(1).astype(kind), random.random((7, 4))
    np.testing.assert_array_equal(
        convolved(image, kernel, valid=mode == "valid"), signal.fftconvolve(image, kernel, mode)
    )
