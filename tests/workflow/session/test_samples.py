"""The bundled samples."""

import numpy as np
import pytest

from deblur_app.workflow.session.model.problem import make_problem
from deblur_app.workflow.session.samples import SAMPLES


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_opens_with_a_credit(name):
    source, setup = SAMPLES[name].open()
    assert source.credit
    np.testing.assert_array_equal(make_problem(source, setup).picture.pixels, source.picture.pixels)
