"""The scene pixels of a star field, whose brightest stars are as crisp as lettering is in a photograph."""

from scipy import ndimage

from deblur_app.engine.photo import measures
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipe import Recipe
from deblur_app.workflow.restore.scene_pixels import ScenePixels


class _StarPixels(ScenePixels):
    """Only bars and padding are set aside, which reach the edge."""

    def _of_scene(self, share: Array | None, untouched: Array) -> Array | None:
        if untouched.any():
            at_edge = untouched.copy()
            at_edge[1:-1, 1:-1] = False
            untouched = ndimage.binary_propagation(at_edge, mask=untouched)
        return super()._of_scene(share, untouched)


def scene_pixels(picture: Picture, recipe: Recipe) -> ScenePixels:
    """Those that suit the kind of picture."""
    is_linear = not picture.gamma_coded and picture.alpha is None
    has_stars = is_linear and (picture.fits_header is not None or measures.is_sparse(picture.pixels))
    return (_StarPixels if has_stars else ScenePixels)(picture, recipe)
