"""Stacks, and what else measured data need."""

import numpy as np
import pytest
import tifffile

from deblur_app.engine.psf.models import Gaussian, Stars, Unknown
from deblur_app.files.reading import read_picture
from deblur_app.gui.widgets.basics import ElidedLabel
from deblur_app.workflow.restore.degrade import blurred
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session.storage.session_file import load_session


@pytest.fixture
def stack(app):
    pages = np.random.default_rng(0).poisson(np.array([200, 400, 800])[:, None, None], (3, 40, 48))
    tifffile.imwrite(app.folder / "stack.tif", pages.astype(np.uint16), imagej=True, metadata={"axes": "ZYX"})
    app.drop(app.folder / "stack.tif")
    app.state.edit("psf", Gaussian(sigma=1))
    return app.folder / "stack.tif"


def test_pages_share_the_settings_the_view_and_the_contrast_and_keep_their_runs(app, stack):
    app.do("run", "zoom in")
    state, slider, result = app.state, app.window.page_bar.slider, app.runs[0].result
    before = state.setup, state.contrast, app.image_view.view.scale
    slider.setValue(2)
    app.settle()
    assert (state.setup, state.contrast, app.image_view.view.scale) == before
    assert (app.runs, app.asked, app.window.page_bar.place.text()) == ([], [], "3 of 3")
    assert app.on_screen("input").min() == 255
    app.answers.append("Cancel")
    assert not app.window.close()
    assert "1 of the other pages" in app.asked[0]
    slider.setValue(0)
    app.settle()
    assert app.runs[0].result is result
    assert app.window.isWindowModified()


def test_a_page_does_not_keep_anothers_status(app, stack):
    app.do("run")
    assert app.window.status.message.text()
    app.controllers.opener.open_page(2)
    app.settle()
    assert not app.window.status.message.text()


@pytest.mark.parametrize("saved", [False, True])
def test_quitting_a_stack_asks_once(app, stack, saved):
    app.do("run")
    app.controllers.opener.open_page(2)
    app.settle()
    if saved:
        app.do("save", path=app.folder / "page.deblur")
    assert app.window.close()
    (question,) = app.asked
    assert "1 of the other pages" in question
    assert question.startswith("Discard" if saved else "Save")


@pytest.fixture
def star_field(app):
    stars = np.zeros((128, 128))
    stars[16::32, 16::32] = np.linspace(8000, 30_000, 16).reshape(4, 4)
    counts = np.random.default_rng(0).poisson(blurred(stars, Gaussian(sigma=1.6), periodic=True) + 50)
    tifffile.imwrite(app.folder / "stars.tif", counts.astype(np.uint16))
    app.drop(app.folder / "stars.tif")


@pytest.mark.parametrize(("name", "kind", "count"), [("a.fits", "int16", 440), ("a.tif", None, 44001)])
def test_measured_data_read_in_counts(app, name, kind, count):
    scale = np.iinfo(kind or "uint16").max
    app.drop(app.file(name, np.full((40, 48), count / scale), depth="16", sample_type=kind))
    app.do("lab", "contrast", "profile")
    app.controllers.tools.pointer.hovered.emit((3, 5))
    assert app.window.status.message.text().endswith(f"Input  {count}")
    assert app.controllers.area.profiles()[0][2] == pytest.approx(count)
    white = app.window.contrast.limits["white"]
    for typed, counts in (("50000", 50000), ("100%", scale)):
        app.type(white, typed)
        assert (white.text(), app.state.contrast.white) == (str(counts), counts / scale)
    app.drop(app.photograph())
    assert white.text() == "1"


def test_every_page_is_restored_into_one_stack(app, stack):
    app.do("every page", path=app.folder / "out.tif")
    with tifffile.TiffFile(app.folder / "out.tif") as written:
        pages, axes = written.asarray(), written.series[0].axes
    assert (pages.shape, axes) == ((3, 40, 48), "ZYX")
    assert pages.mean(axis=(1, 2)) == pytest.approx([200, 400, 800], rel=0.02)
    assert app.window.status.message.text() == "Exported 3 pages as out.tif."


def test_a_batch_restores_every_page_of_a_stack(app, stack):
    app.do("batch")
    app.dialog().add([stack])
    app.choose(app.dialog().blur, "same")
    app.click(app.dialog().go)
    pages = tifffile.imread(app.folder / "deblurred" / "stack.tif")
    assert pages.mean(axis=(1, 2)) == pytest.approx([200, 400, 800], rel=0.02)


def test_recovery_brings_back_the_runs_of_other_pages(app, stack):
    app.do("run")
    pixels = app.runs[0].result.pixels
    app.controllers.opener.open_page(2)
    app.settle()
    app.crash_and_recover()
    app.controllers.opener.open_page(0)
    app.settle()
    np.testing.assert_array_equal(app.runs[0].result.pixels, pixels)


def test_every_page_is_not_offered_while_simulating(app, stack):
    app.click(app.side.image.way_in.buttons["simulate"])
    assert not app.window.commands["every page"].isEnabled()


def test_leaving_a_stack_for_another_picture_asks_about_its_other_pages(app, stack):
    app.drop(stack, app.photograph())
    state, opener = app.state, app.controllers.opener
    state.other_pages[1] = state.session()
    app.answers.append("Cancel")
    opener.open_entry(state.filmstrip.entries[1])
    app.settle()
    assert "1 of the other pages" in app.asked[-1]
    assert (state.source.path, list(state.other_pages)) == (stack, [1])


def test_the_calculator_gives_the_airy_pattern_and_names_wrong_units(app):
    app.open_blurred()
    app.do("calculator")
    dialog = app.dialog()
    app.type(dialog.form.controls["pixel_size"], "0.001")
    assert "Check the units" in dialog.problem.text()
    app.choose(dialog.form.controls["instrument"], "telescope")
    app.type(dialog.form.controls["wavelength"], "500")
    assert app.state.setup.blur.radius == pytest.approx(1.22 * 0.5 * 20 / 3.76, rel=1e-3)
    assert app.side.blur.kind.currentData() == "airy"


def test_the_psf_comes_from_the_stars_and_the_result_exports_as_floats(app, star_field, estimator):
    app.choose(app.side.blur.kind, "stars")
    assert app.state.setup.recipe.psf == Stars()
    app.do("run")
    assert app.state.setup.blur.kernel().max() == pytest.approx(Gaussian(sigma=1.6).kernel().max(), rel=0.1)
    assert (app.cell(0, "penalty"), app.runs[0].used.noise_model) == ("Hessian", "photon")
    assert "photon noise, gain" in app.side.noise.photons.text()
    assert read_picture(app.export("out.tif")).depth == "float"
    app.do("estimate")
    assert estimator.requests == [Unknown()]


def test_baselines_stand_beside_the_method_and_can_be_scrubbed_and_continued(app, star_field):
    app.do("estimate stars", "baselines")
    details = [pane.detail for pane in app.image_view.panes[1:]]
    assert details == ["Hessian + L1", "Richardson–Lucy", "Wiener filter"]
    lucy = app.runs[1]
    app.state.iterates.forget(lucy)
    app.controllers.iterates.show(lucy, 2)
    app.settle()
    expected = Restoration(lucy.problem.picture, lucy.recipe, until=2).run().pixels
    np.testing.assert_array_equal(app.state.shown_iterate.layer.read(np.s_[0:128, 0:128]), expected)
    for run in app.runs[:2]:
        app.state.select(run)
        app.do("continue")
        assert app.runs[-1].iterations[: len(run.iterations)] == run.iterations


def test_after_the_baselines_export_takes_the_methods_run_and_names_it(app, star_field):
    app.do("estimate stars", "baselines")
    assert (app.state.runs.current, len(app.image_view.panes)) == (app.runs[0], 4)
    for heading in ("Export Run 1: Hessian + L1", "Export Run 3: Wiener filter"):
        app.do("export")
        assert app.dialog().findChild(ElidedLabel).text() == heading
        app.dialog().reject()
        app.state.select(app.runs[2])


def test_a_simulation_adds_photon_noise_which_the_run_models(app):
    app.do("sample stars")
    app.state.edit("penalty", "auto")
    controls = app.side.noise.simulation.controls
    app.type(controls["noise"], "0")
    app.type(controls["photons"], "5000")
    counts = app.state.problem.picture.pixels * 5000 / app.state.problem.reference.max()
    np.testing.assert_allclose(counts, counts.round(), atol=1e-2)
    app.do("run", "save", path=app.folder / "work.deblur")
    assert app.runs[0].used.noise_model == "photon"
    assert not app.state.outdated
    assert load_session(app.folder / "work.deblur").setup.simulation.photons == 5000


def test_the_automatic_penalty_comes_back_after_the_papers_preset(app):
    app.open_blurred()
    for preset, penalty in (("paper", "tv"), ("auto", "auto")):
        app.click(app.side.method.preset.buttons[preset])
        assert app.state.setup.recipe.penalty == penalty


def test_a_picture_without_stars_says_so_and_run_still_finds_the_blur(app, estimator):
    app.drop(app.file("flat.npy", np.random.default_rng(0).normal(100, 1, (64, 64))))
    app.do("estimate stars")
    assert "star" in app.notice
    app.do("run")
    assert estimator.requests == [Unknown()]
