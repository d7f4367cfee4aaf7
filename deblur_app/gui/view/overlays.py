"""What is laid over the picture: the mask, and the map of a blur that varies."""

import numpy as np
from PySide6.QtGui import QColor, QImage

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf.models import DefocusMap, VaryingPsf
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.gui.widgets.images import to_image
from deblur_app.workflow.session.display.regions import as_region

MASK_COLOUR = QColor(255, 60, 110, 105)
_LONGEST_SIDE = 1536


def draw_overlays(
    mask: Bitmap | None, blur: VaryingPsf | None, picture: Region
) -> list[tuple[Region, QImage]]:
    """Return a translucent image of `blur` and of `mask`, each with the part of `picture` that it covers."""
    overlays = []
    if blur:
        chart = blur.chart()
        stops = ((0, 60, 255, 90), (60, 255, 200, 130), (255, 40, 0, 160))
        if not isinstance(blur, DefocusMap):
            stops = ((0, 0, 0, 110), (255, 220, 80, 220), (255, 255, 255, 255))
        channels = [np.interp(chart, (0, 0.5, 1), part) for part in zip(*stops, strict=True)]
        overlays.append((as_region(blur.box), np.stack(channels, axis=-1).astype(np.uint8)))
    if mask:
        step = -(-max(mask.height, mask.width) // _LONGEST_SIDE)
        table = np.array([(0, 0, 0, 0), MASK_COLOUR.getRgb()], np.uint8)
        overlays.append((picture, table[mask.array()[::step, ::step].clip(0, 1)]))
    quickest = QImage.Format.Format_ARGB32_Premultiplied
    return [(region, to_image(samples).convertToFormat(quickest)) for region, samples in overlays]
