"""Z-stacks in 3-D on the command line: PSF files, metadata, channels and time points."""

import json

import numpy as np
import pytest
import tifffile
from astropy.io import fits

from deblur_app.cli.main import main
from deblur_app.engine.psf.volume import diffraction
from deblur_app.files.volumes import read_volume
from deblur_app.workflow.restore.recipes.blurs import blur_from
from tests import stacks

COUNTS, SHARP = stacks.capture()
QUICK = "--stop", "fixed", "--max-iterations", "2"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stacks.imagej("stack.tif", COUNTS.astype(np.uint16))
    stacks.imagej("psf.tif", stacks.psf().astype(np.float32))


def run(*words):
    return main([str(word) for word in words])


def test_a_psf_file_restores_the_stack_and_the_result_repeats_it(tmp_path):
    assert run("restore", "stack.tif", "-o", "out.tif", "--psf", "psf.tif", "--save-psf", "used.tif") == 0
    result = tifffile.imread("out.tif")
    assert stacks.score(result, SHARP) > stacks.score(COUNTS, SHARP) + 5
    assert read_volume(tmp_path / "out.tif").acquisition.voxel == pytest.approx(stacks.VOXEL)
    assert np.allclose(blur_from("used.tif").volume(), stacks.psf(), atol=1e-7)
    assert run("batch", "stack.tif", "-o", "again", "--recipe", "out.tif") == 0
    assert np.array_equal(tifffile.imread("again/stack.tif"), result)


def test_channels_and_time_points_take_their_optics_from_ome(tmp_path):
    series = np.stack([np.stack([COUNTS, 2 * COUNTS], 1), np.stack([3 * COUNTS, 4 * COUNTS], 1)]).astype(
        np.uint16
    )
    sizes = {"PhysicalSizeZ": 250, "PhysicalSizeZUnit": "nm", "PhysicalSizeY": 0.1, "PhysicalSizeX": 0.1}
    metadata = {"axes": "TZCYX", "Channel": {"EmissionWavelength": [460, 600]}, **sizes}
    tifffile.imwrite("cells.ome.tif", series, metadata=metadata)
    lens = '<Instrument ID="I:0"><Objective ID="O:0" LensNA="1.2" Immersion="Water"/></Instrument>'
    tifffile.tiffcomment(
        "cells.ome.tif", tifffile.tiffcomment("cells.ome.tif").replace("<Image ", lens + "<Image ").encode()
    )
    flags = "--psf", "widefield:planes=5,size=9", "--report", "r.json", "--save-psf", "used.tif", *QUICK
    assert run("restore", "cells.ome.tif", "-o", "out.ome.tif", *flags) == 0
    report = json.loads((tmp_path / "r.json").read_text())
    used = [
        (one["na"], one["wavelength"], one["index"], one["voxel"]) for one in report["recipe"]["psf"]["blurs"]
    ]
    assert used == [(1.2, pytest.approx(colour), 1.333, pytest.approx(stacks.VOXEL)) for colour in (460, 600)]
    assert len(report["volumes"]) == 4
    assert len(blur_from("used.tif").blurs) == 2
    with tifffile.TiffFile("out.ome.tif") as file:
        assert (file.series[0].axes, "LensNA" in file.ome_metadata) == ("TZCYX", True)
        assert np.allclose(file.asarray().mean(axis=(1, 3, 4)), series.mean(axis=(1, 3, 4)), rtol=0.1)
        assert np.corrcoef(file.asarray()[1, :, 1].ravel(), COUNTS.ravel())[0, 1] > 0.8


@pytest.mark.parametrize("channels", [1, 2])
def test_a_given_voxel_size_replaces_that_of_ome_with_a_note(channels, tmp_path, capsys):
    sizes = {"PhysicalSizeZ": 900, "PhysicalSizeZUnit": "nm", "PhysicalSizeY": 1, "PhysicalSizeX": 1}
    tifffile.imwrite("in.ome.tif", np.stack([COUNTS] * channels), metadata={"axes": "CZYX", **sizes})
    flags = "--psf", "psf.tif", "--voxel", "0.25,0.1,0.1", *QUICK
    assert run("restore", "in.ome.tif", "-o", "out.ome.tif", *flags) == 0
    assert capsys.readouterr().err.count("The file states voxels of 0.9 × 1 × 1 µm") == 1
    assert "<OME" in tifffile.tiffcomment("out.ome.tif")
    assert read_volume(tmp_path / "out.ome.tif").acquisition.voxel == pytest.approx(stacks.VOXEL)


def test_imagej_notes_give_the_optics(tmp_path):
    info = "Objective LensNA = 1.4\nEmissionWavelength #1 = 520\nEmissionWavelength #2 = 610\n"
    stacks.imagej("two.tif", np.zeros((3, 2, 8, 8), np.uint16), "ZCYX", Info=info)
    acquisition = read_volume(tmp_path / "two.tif", 1).acquisition
    assert (acquisition.na, acquisition.wavelength, acquisition.channel) == (1.4, 610, (1, 2))


@pytest.mark.parametrize(
    ("suffix", "write", "read"), [(".npy", np.save, np.load), (".fits", fits.writeto, fits.getdata)]
)
def test_other_formats_take_the_voxel_from_the_flag(suffix, write, read, tmp_path):
    write(f"in{suffix}", COUNTS)
    flags = "--psf", stacks.OPTICS, "--voxel", "0.25,0.1,0.1", *QUICK
    assert run("restore", f"in{suffix}", "-o", f"out{suffix}", *flags) == 0
    assert np.corrcoef(read(f"out{suffix}").ravel(), COUNTS.ravel())[0, 1] > 0.8
    assert run("restore", f"in{suffix}", "-o", "out.tif", *flags) == 0
    assert read_volume(tmp_path / "out.tif").acquisition.voxel == pytest.approx(stacks.VOXEL)


def test_a_recorded_psf_is_centred_cleaned_and_resampled():
    lens, fine = diffraction.Objective(1.3, 0.52, 1.515, 1.515), (0.125, 0.05, 0.05)
    bead = np.pad(diffraction.widefield(lens, fine, (17, 25, 25)), ((0, 5), (12, 4), (3, 9)))
    stacks.imagej(
        "bead.tif", np.random.default_rng(0).poisson(3e6 * bead + 100).astype(np.uint16), voxel=fine
    )
    notes = []
    psf = blur_from("bead.tif", note=notes.append).replace(voxel=stacks.VOXEL).volume()
    core = psf[
        tuple(
            slice(n // 2 - k // 2, n // 2 + k // 2 + 1) for n, k in zip(psf.shape, (9, 13, 13), strict=True)
        )
    ]
    assert ["background" in notes[0], "moved" in notes[1]] == [True, True]
    assert np.abs(core - stacks.psf()).sum() < 0.2


def test_a_computed_psf_is_left_as_it_is():
    notes = []
    assert np.allclose(blur_from("psf.tif", note=notes.append).volume(), stacks.psf(), atol=1e-7)
    assert not notes


def test_simulate_blurs_along_z():
    point = np.zeros((11, 15, 15), np.float32)
    point[5, 7, 7] = 1
    assert run("simulate", stacks.imagej("point.tif", point), "-o", "out.tif", "--psf", "psf.tif") == 0
    assert np.allclose(tifffile.imread("out.tif")[1:-1, 1:-1, 1:-1], stacks.psf(), atol=1e-6)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("flat.tif -o out.tif --psf psf.tif", "single image"),
        ("movie.tif -o out.tif --psf psf.tif", "are time points"),
        ("stack.tif -o out.png --psf psf.tif", "Only TIFF and FITS"),
        ("stack.tif -o out.tif --psf psf.tif --page 2", "Leave --page out"),
        ("stack.tif -o out.tif --psf widefield", "numerical aperture or the emission wavelength"),
        ("stack.tif -o out.tif --psf psf.tif --voxel 1,2", "three sides"),
        ("stack.tif -o out.tif --psf psf.tif|psf.tif", "2 PSFs"),
        ("stack.tif -o out.tif --psf psf.tif --reference psf.tif", "must match"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(words, cause, tmp_path, capsys):
    tifffile.imwrite("flat.tif", COUNTS[0])
    stacks.imagej("movie.tif", COUNTS, "TYX")
    before = set(tmp_path.iterdir())
    assert run("restore", *words.split())
    error = capsys.readouterr().err
    assert cause in error
    assert error.count("\n") == 1
    assert set(tmp_path.iterdir()) == before
