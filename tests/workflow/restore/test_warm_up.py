import subprocess
import sys

# In a process of its own, since other tests have called the kernels already.
SCRIPT = """
from dataclasses import replace
from scipy import ndimage
from deblur_app.engine.psf.models import Gaussian, Unknown
from deblur_app.engine.runtime.kernel_cache import KernelCache
from deblur_app.engine.runtime.resources import resource
from deblur_app.files.reading import read_picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.warm_up import warm_up

asked, load = [], KernelCache.load_overload
KernelCache.load_overload = lambda self, *key: (asked.append(key[0]), load(self, *key))[1]
warm_up()
assert asked
asked.clear()
photograph = read_picture(resource("samples/astronaut.png"))
colour = ndimage.gaussian_filter(photograph.pixels[40:150, 170:290], (2, 2, 0))
for pixels in colour, colour.mean(axis=2):
    for blur in Gaussian(sigma=2), Unknown():
        Restoration(replace(photograph, pixels=pixels), Recipe(psf=blur)).run()
assert not asked, asked
"""


def test_default_restorations_need_no_kernel_beyond_the_warm_up():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
