import numpy as np
import pytest

from benchmarks import photometry, star_psf
from benchmarks.counts import ours
from deblur_app.engine.psf import stars


def test_restoring_adds_no_bias_and_little_scatter_to_photometry():
    errors = np.concatenate(
        [photometry.errors(field, ours(field.frame)) for field in photometry.fields(0, 8)]
    )
    flux, *place = (errors[:, 1:4] - errors[:, 7:]).T
    assert len(flux) > 50
    assert abs(flux.mean()) < 0.003
    assert flux.std() < 0.009
    assert np.hypot(*place).max() < 0.1


@pytest.mark.parametrize(
    ("kind", "number"), [("stars among galaxies", 2), ("stars on a nebula", 0), ("crowded beads", 2)]
)
def test_the_psf_is_found_in_clutter(kind, number):
    frame = list(star_psf.fields(kind, 0))[number]
    found = stars.measure(frame.counts, np.zeros(frame.counts.shape, bool)).kernel
    assert found.max() == pytest.approx(frame.psf.max(), 0.07)
