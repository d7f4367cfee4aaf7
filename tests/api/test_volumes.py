"""Z-stacks and other arrays with named axes, through the public API."""

import numpy as np
import pytest
from scipy import ndimage

import deblur_app
from deblur_app import DeblurError
from deblur_app.engine.runtime import cancellation, threads
from deblur_app.engine.runtime.fourier import volumes
from deblur_app.engine.volume import blocks
from deblur_app.workflow.restore.stages import memory
from tests import stacks

COUNTS, SHARP = stacks.capture()


def restore(volume=COUNTS, psf=None, **settings):
    return deblur_app.restore(
        volume, stacks.psf() if psf is None else psf, **{"axes": "ZYX", "voxel": stacks.VOXEL} | settings
    )


@pytest.fixture(scope="module")
def usual():
    return restore()


def test_the_method_leads_the_baseline(usual):
    tv, baseline = (restore(**one).image for one in ({"penalty": "tv"}, {"algorithm": "richardson-lucy"}))
    before, baseline, tv, ours = (stacks.score(one, SHARP) for one in (COUNTS, baseline, tv, usual.image))
    assert before + 2 < baseline < ours - 1.5
    assert baseline < tv < ours
    assert (usual.stop_reason, usual.psf.shape) == ("auto", (9, 13, 13))


def test_the_light_of_a_specimen_inside_the_stack_is_kept():
    sharp = np.pad(SHARP[3:-3, 6:-6, 6:-6], ((5, 5), (7, 7), (7, 7))) + 5
    counts = np.random.default_rng(0).poisson(ndimage.convolve(sharp, stacks.psf(), mode="nearest"))
    assert restore(counts).image.sum() == pytest.approx(sharp.sum(), rel=0.01)


def test_no_face_has_a_rim():
    even = np.random.default_rng(0).poisson(400, (12, 30, 34)).astype(float)
    result = restore(even).image
    for axis in range(3):
        assert np.allclose(np.moveaxis(result, axis, 0).mean(axis=(1, 2)), 400, rtol=0.02)


def test_the_optics_and_other_units_give_the_same(usual):
    assert np.allclose(restore(psf=stacks.OPTICS).image, usual.image, rtol=0.02, atol=0.5)
    assert np.allclose(restore(COUNTS.astype(float) * 1e-30).image * 1e30, usual.image, rtol=0.02, atol=0.5)


def test_threads_do_not_change_the_result(usual, monkeypatch):
    monkeypatch.setattr(volumes, "_THREADED_VOXELS", 0)
    monkeypatch.setattr(threads, "cores", lambda: 3)
    assert np.array_equal(restore().image, usual.image)


def test_missing_and_saturated_voxels_do_little_harm(usual):
    damaged = np.minimum(COUNTS, 210)
    damaged[5, 10:14], damaged[:, 3, 3] = np.nan, np.inf
    assert stacks.score(restore(damaged).image, SHARP) > stacks.score(usual.image, SHARP) - 1


@pytest.mark.parametrize("value", [0, 7])
@pytest.mark.parametrize("settings", [{}, {"algorithm": "richardson-lucy"}, {"preset": "paper"}])
def test_an_even_stack_stays_even(value, settings):
    assert np.allclose(restore(np.full((3, 5, 6), float(value)), **settings).image, value, atol=0.01)


def test_blocks_join_without_seams(monkeypatch):
    counts, sharp = stacks.capture(size=(12, 70, 70))
    whole = restore(counts).image
    monkeypatch.setattr(blocks, "LARGEST_GRID", 50_000)
    joined = restore(counts).image
    assert not np.array_equal(joined, whole)
    assert stacks.score(joined, sharp) > stacks.score(whole, sharp) - 0.4


def test_the_paper_preset_is_algorithm_1_on_three_axes():
    sharp = SHARP[:6, :11, :13] / SHARP.max()
    kernel = stacks.psf()[3:6, 4:9, 4:9] / stacks.psf()[3:6, 4:9, 4:9].sum()
    data = ndimage.convolve(sharp, kernel, mode="wrap") + np.random.default_rng(0).normal(
        0, 1e-3, sharp.shape
    )
    delta, exact = 1e-3 * np.sqrt(data.size), {"penalty": "tv", "tv_gap": 1e-5, "max_iterations": 6}
    ours = restore(data, kernel, preset="paper", delta=delta, voxel=(1, 1, 1), **exact)
    plain = deblur_app.solve(
        deblur_app.blur_operator(kernel, data.shape), data, delta=delta, alpha0=1, **exact
    ).finish()
    assert ours.iterations == plain.n == 6
    assert np.allclose(ours.image, plain.x, atol=1e-4)


def test_axes_come_in_any_order_with_a_psf_for_each_channel(usual):
    point = np.ones((1, 1, 1))
    series = np.stack([COUNTS, COUNTS])[None].transpose(3, 0, 2, 4, 1)
    result = restore(series, [stacks.psf(), point], axes="YTZXC").image
    assert result.shape == series.shape
    assert np.array_equal(result[:, 0, :, :, 0].transpose(1, 0, 2), usual.image)
    assert (
        stacks.score(result[:, 0, :, :, 1].transpose(1, 0, 2), COUNTS) > stacks.score(usual.image, COUNTS) + 5
    )


def test_a_flat_psf_restores_plane_by_plane_and_unnamed_axes_get_a_note():
    settings = {"psf": "gaussian:1", "penalty": "l2", "noise_model": "gaussian", "guard": False}
    named = deblur_app.restore(COUNTS[:2], axes="ZYX", **settings)
    assert np.array_equal(named.image[1], deblur_app.restore(COUNTS[1], **settings).image)
    assert not any("axes" in note for note in named.notes)
    assert "12 rows, 30 columns and 5 channels" in deblur_app.restore(COUNTS[..., :5], **settings).notes[0]


def test_a_crop_a_reference_and_a_callback():
    seen = []
    result = restore(
        crop=(2, 3, 20, 24), reference=SHARP, callback=lambda it: seen.append(it.x.shape) or it.n == 3
    )
    assert seen == [result.image.shape] * 4 == [(12, 20, 24)] * 4
    assert result.psnr > result.history[0]["psnr"]


def test_an_amount_blends_and_settings_that_ask_for_nothing_are_taken(usual):
    idle = {"working_scale": 1, "psf_error": 0, "channels": "separate", "guard": False, "whiten": False}
    assert np.allclose(restore(amount=0.5, **idle).image, (COUNTS + usual.image) / 2, rtol=1e-4)


def test_a_voxel_in_the_order_x_y_z_gets_a_note(usual):
    assert "order is z, y, x" in restore(voxel=stacks.VOXEL[::-1], max_iterations=1).notes[0]
    assert not any("order" in note for note in usual.notes)


def test_a_run_can_be_interrupted():
    checks = iter(range(10**6))
    with pytest.raises(cancellation.Interrupted), cancellation.interruptible(lambda: next(checks) > 100):
        restore()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"axes": None}, 'axes="ZYX"'),
        ({"axes": None, "voxel": None, "psf": np.ones((13, 13))}, 'larger than the image.*axes="ZYX"'),
        ({"axes": "TYX"}, "Name an axis Z"),
        ({"axes": "ZZX"}, "each once"),
        ({"axes": "TZYX"}, "names 4 axes"),
        ({"voxel": (1, 1)}, "three numbers"),
        ({"voxel": (1, 1, 0)}, "voxel"),
        ({"penalty": "texture"}, "not offered in 3-D"),
        ({"algorithm": "wiener"}, "not offered in 3-D"),
        ({"mask": np.ones((30, 34), bool)}, "without mask"),
        ({"psf": "gaussian:2"}, "only for a PSF with three axes"),
        ({"psf": -stacks.psf()}, "positive sum"),
        ({"psf": [stacks.psf()] * 2}, "2 PSFs"),
        ({"volume": COUNTS * np.nan}, "Every voxel"),
        ({"volume": np.where(np.arange(34) % 9, np.nan, COUNTS)}, "Too little is left"),
        ({"psf": np.stack([stacks.psf()] * 2)}, "a list with a PSF for each channel"),
        ({"psf": stacks.OPTICS, "voxel": (250, 100, 100)}, "100 µm do not suit"),
        ({"psf": "confocal:1.3,520", "voxel": (3e-4, 1e-4, 1e-4)}, "in micrometres"),
        ({"working_scale": 0.5}, "without working scale"),
        ({"working_scale": 0.5, "noise_model": "gaussian"}, "without working scale"),
        ({"psf_error": 0.5, "chroma": 4}, "without psf error or chroma"),
        ({"channels": "together"}, "without channels"),
        ({"preset": "paper", "guard": True}, "without guard"),
        ({"preset": "paper", "whiten": True}, "without whiten"),
    ],
)
def test_bad_input_names_its_cause(settings, cause):
    with pytest.raises(DeblurError, match=cause):
        restore(**settings)


def test_a_stack_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 2**20)
    with pytest.raises(DeblurError, match=r"1 MiB is free.*crop the stack"):
        restore()


def test_dask_maps_restore_over_time_points(usual):
    import dask.array as da
    from dask.distributed import Client, LocalCluster

    def restore_block(block):
        return deblur_app.restore(block, stacks.psf(), axes="TZYX", voxel=stacks.VOXEL).image

    series = da.from_array(np.stack([stacks.capture(1)[0], COUNTS]), chunks=(1, -1, -1, -1))
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": False, "dashboard_address": None}
    with LocalCluster(**options, host="127.0.0.1", protocol="tcp") as cluster, Client(cluster):
        restored = series.map_blocks(restore_block, meta=np.empty((0,) * 4, np.float32)).compute()
    assert np.array_equal(restored[1], usual.image)
    assert stacks.score(restored[0], stacks.capture(1)[1]) > stacks.score(*stacks.capture(1)) + 4
