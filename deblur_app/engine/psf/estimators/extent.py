"""A quick look at how wide the blur of a large picture is, which tells at what scale to search for it."""

import math
from dataclasses import replace

from deblur_app.engine.photo.method import LEAST_SCALE
from deblur_app.engine.photo.resampling import reduced
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence.spectrum import Spectrum
from deblur_app.engine.psf.estimators.search import LEAST_SIDE, EstimateOptions
from deblur_app.engine.psf.estimators.uniform import parametric, shake
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.level import Level
from deblur_app.engine.psf.estimators.views.scene import Scene
from deblur_app.engine.runtime.arrays import Array

_LARGE = 1_200_000
"""A picture of fewer pixels is searched at full size."""
_TRAIL, _BLOB = 38, 22
"""The pixels that a motion, and a defocus, should span in the search. A defocus leaves less fine detail."""
_WORTHWHILE, _LEAST_SIDE = 0.85, 256
"""The greatest scale that is worth a reduction, and the least side of the reduced picture."""
_SIDE = 340
"""A look has about as many pixels as a square of this side."""
_COARSE_STEPS, _FINE_STEPS = 5, 3
"""The steps that the networks take on a look, at half its size and then at its full size."""
_SPECTRUM = 160
"""The side of the squares whose spectra are averaged."""
_PLAIN_RINGS = 0.1
"""A disk with a `dip` as deep as this is taken for the blur, which spares the search for free forms."""
_RESOLVED = 7
"""A kernel that spans fewer pixels may be no more than the softness of the scene."""
_ZOOM, _FINEST = 3, 0.4
"""Each look is this many times closer than the last. A blur that needs a finer scale is not wide."""


def after_a_look(pixels: Array, options: EstimateOptions, least: float = 0) -> EstimateOptions:
    """`options` with the scale of the search, and the radius of a defocus if that is plain to see.

    They change only for a large photograph with a wide blur. The scale is no less than `least`.
    """
    area = pixels.shape[0] * pixels.shape[1]
    scale = _SIDE / math.sqrt(area)
    while options.coded and area >= _LARGE and scale < _FINEST:
        part = regions.cut(pixels, regions.starting_region(pixels, math.ceil(_SIDE / scale)))
        scene = Scene(reduced(part, scale), lossy=options.lossy, coded=True)
        if min(scene.shape) < LEAST_SIDE or scene.is_featureless():
            break
        kernel, radius = _rough_blur(scene)
        if radius or shapes.core_span(kernel) >= _RESOLVED:
            span = min(shapes.core_span(kernel) / scale, options.size or math.inf)
            wanted = (_TRAIL if shapes.is_trail(kernel) else _BLOB) / span
            wanted = max(round(max(wanted, least, _LEAST_SIDE / min(pixels.shape[:2])), 2), LEAST_SCALE)
            any_disk_will_do = options.kind in ("auto", "uniform", "disk") and not options.size
            defocus = radius / scale if any_disk_will_do else 0.0
            return replace(options, scale=wanted if wanted < _WORTHWHILE else 1.0, defocus=defocus)
        scale *= _ZOOM
    return options


def _rough_blur(scene: Scene) -> tuple[Array, float]:
    """A kernel for `scene`, and its radius if it is a disk whose rings show in the spectrum, or else 0."""
    level, size = Level(scene, 1.0, _RESOLVED), min(scene.shape) // 4
    coarse = shake.by_networks(shapes.identity(), Level(scene, 0.5, _RESOLVED), size, _COARSE_STEPS)
    kernel = shake.by_networks(shapes.zoomed(coarse, 2), level, size, _FINE_STEPS)
    if shapes.core_span(kernel) >= _RESOLVED and shapes.is_trail(kernel):
        return kernel, 0
    view = level.view(linear=True)
    disk = parametric.fit("disk", Spectrum(view.image, _SPECTRUM, view.missing), kernel, size / 2)
    return (disk.kernel(), disk.extent) if disk.dip > _PLAIN_RINGS else (kernel, 0)
