"""PSFs with three axes, from the optics and from beads."""

import numpy as np
import pytest
from scipy import signal, special

from deblur_app.engine.psf.models import Beads, Confocal, MeasuredVolume, Widefield
from deblur_app.engine.volume.acquisition import Acquisition
from deblur_app.errors import DeblurError
from deblur_app.workflow.restore.recipes.blurs import blur_from, saved_blur
from tests import stacks

FINE = {"na": 0.5, "wavelength": 500, "index": 1.333, "planes": 61, "size": 31, "voxel": (0.25, 0.05, 0.05)}


def test_widefield_has_the_airy_pattern_and_the_paraxial_axis():
    psf = Widefield(**FINE).volume()
    v = np.maximum(2 * np.pi / 0.5 * 0.5 * 0.05 * np.arange(16), 1e-9)
    assert np.allclose(psf[30, 15, 15:] / psf.max(), (2 * special.j1(v) / v) ** 2, atol=2e-3)
    first_zero = 0.5 / (1.333 - np.sqrt(1.333**2 - 0.25))
    assert np.allclose(
        psf[:, 15, 15] / psf.max(), np.sinc(0.25 * np.arange(-30, 31) / first_zero) ** 2, atol=0.01
    )


def test_a_small_pinhole_squares_the_psf_and_a_wide_one_changes_little():
    fine = FINE | {"planes": 5}
    wide = Widefield(**fine).volume()[2]
    closed, opened = (Confocal(**fine, excitation=500, pinhole=size).volume()[2] for size in (0.05, 6))
    assert np.allclose(closed / closed.max(), (wide / wide.max()) ** 2, atol=0.01)
    assert np.allclose(opened / opened.max(), wide / wide.max(), atol=0.01)


def test_a_mismatch_lengthens_and_skews_the_psf_but_keeps_its_peak_in_the_middle():
    oil = {"na": 1.3, "wavelength": 520, "index": 1.515, "planes": 41, "size": 3, "voxel": (0.1, 0.1, 0.1)}
    matched, deep, upward = (
        Widefield(**oil, **more).volume()[:, 1, 1]
        for more in ({}, {"specimen": 1.34, "depth": 12}, {"specimen": 1.34, "depth": -12})
    )
    assert deep.argmax() == 20
    assert (deep > deep.max() / 2).sum() > 1.3 * (matched > matched.max() / 2).sum()
    assert np.abs(deep - deep[::-1]).sum() > 0.1 * deep.sum()
    assert np.allclose(upward, deep[::-1])


def test_what_is_missing_is_named():
    stack = np.zeros((8, 20, 20))
    with pytest.raises(DeblurError, match="aperture, the emission wavelength or the voxel size"):
        Widefield().for_stack(stack, Acquisition())
    with pytest.raises(DeblurError, match=r"not give the voxel size\..*--voxel"):
        Widefield(wavelength=600).for_stack(stack, Acquisition(na=1.2, x=0.1))
    fitted, notes = Widefield(wavelength=600).for_stack(stack, Acquisition(0.3, 0.1, 0.1, 1.2, 500))
    assert (fitted.na, fitted.wavelength, fitted.index, fitted.planes) == (1.2, 600, 1.333, 15)
    assert "water was assumed" in notes[0]


@pytest.mark.parametrize(
    "text", ["widefield", "widefield:1,610,1.33,25,49", "confocal:1.4,520,pinhole=0.5", "beads:21"]
)
def test_a_model_is_written_as_it_is_typed(text):
    blur = blur_from(text)
    assert str(blur) == text
    assert saved_blur(blur.model_dump(mode="json")) == blur


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("widefield:1.4,520,1.33", "less than"),
        ("widefield:1.4,0.52", "100"),
        ("widefield:1.0,500,1.3,999,999", "limit"),
    ],
)
def test_impossible_optics_are_refused(text, cause):
    with pytest.raises(DeblurError, match=cause):
        blur_from(text)


def test_a_damaged_stored_psf_is_refused():
    stored = MeasuredVolume.of(stacks.psf()).model_dump(mode="json")
    with pytest.raises(DeblurError, match="damaged"):
        saved_blur(stored | {"shape": [9, 13, 14]})


def test_beads_give_the_psf_without_their_clumps():
    points = np.zeros((25, 110, 110))
    points[[10, 13, 12, 12, 12], [22, 24, 84, 84, 86], [24, 84, 24, 83, 86]] = 3e5, 4e5, 2e5, 3e5, 3e5
    stack = (
        np.random.default_rng(0).poisson(signal.fftconvolve(points, stacks.psf(), "same") + 100).astype(float)
    )
    blur, notes = Beads().for_stack(stack, Acquisition(*stacks.VOXEL))
    psf = blur.volume()
    core = psf[
        tuple(
            slice(n // 2 - k // 2, n // 2 + k // 2 + 1) for n, k in zip(psf.shape, (9, 13, 13), strict=True)
        )
    ]
    assert notes == ["The PSF is the mean of 3 beads."]
    assert np.abs(core - stacks.psf()).sum() < 0.15
    with pytest.raises(DeblurError, match="No bead"):
        Beads().for_stack(np.random.default_rng(0).poisson(100, (9, 30, 30)).astype(float), Acquisition())
