"""A free-form kernel, from coarse to fine."""

import math
from collections.abc import Iterator

from skimage.transform import resize

from deblur_app.engine.arrays import Array
from deblur_app.engine.blind import kernel_step, shapes
from deblur_app.engine.blind.edges import cartoon
from deblur_app.engine.blind.frame import Frame


def kernels(image: Array, valid: Array, size: int) -> Iterator[tuple[Array, float]]:
    """The kernel as it forms, with the progress."""
    levels = max(0, math.ceil(math.log(size / 7, math.sqrt(2))))
    kernel, weight = shapes.identity(3), 4e-3
    for level in range(levels, -1, -1):
        scale = math.sqrt(2) ** -level
        shape = [round(n * scale) for n in image.shape]
        small, seen = resize(image, shape), resize(valid.astype(float), shape) > 0.9
        kernel = shapes.trimmed(kernel, 3, math.ceil(size * scale) | 1)
        frame = Frame(small, seen, kernel.shape)
        for _ in range(5):
            power, cross = kernel_step.normal_equations(frame, cartoon(frame, kernel, weight), kernel)
            kernel = shapes.cleaned(kernel_step.solve(frame, power + 1, cross, kernel), 0.05, 0.03)
            weight = max(weight / 1.1, 2e-4)
        yield kernel, scale**2
        if level:
            kernel = shapes.zoomed(kernel, math.sqrt(2))
