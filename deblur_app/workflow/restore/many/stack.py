"""Restoring every page of a stack, each as an image of its own. This is no 3-D deconvolution."""

import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.engine.psf.models import PerChannel
from deblur_app.engine.runtime import cancellation
from deblur_app.errors import DeblurError
from deblur_app.files.cropping import cropped
from deblur_app.files.export.stack_writing import check_stack_writable, writing_stack
from deblur_app.files.picture import Depth, Picture
from deblur_app.files.reading import read_picture
from deblur_app.files.stack_layout import read_layout
from deblur_app.files.stored.recipes import recipe_text
from deblur_app.workflow.restore.export import usual_depth
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.result import Result

_SHARED = ("psf", "penalty", "noise_model", "constraint", "channels", "linearize", "clean")
"""The settings that are chosen once for each channel, so that its pages look alike."""
_CANDIDATES = 7
"""Up to this many pages of a channel are compared to find the one that those settings are chosen on."""
_NO_IMAGE = re.compile(
    r"EXTNAME = '(ERR(OR)?|DQ|I?VAR(IANCE)?|WHT|WEIGHT|MASK|UNCERT(AINTY)?|CON(F|FIDENCE|TEXT)?)"
    r"(S|MAP)?([\d_]\w*)? *'"
)
"""Matches the headers of FITS extensions that hold an image's errors, weights or flags."""


class StackRestoration:
    """Restores every page of the file `source` by `recipe`, and writes them all to `target`.

    Iterate over it once; it yields each page's `Result` as that is finished. `target` appears only after the
    last page, so a run that is abandoned or fails leaves nothing behind.
    """

    def __init__(
        self,
        source: Path,
        target: Path,
        recipe: Recipe,
        *,
        depth: Depth | None = None,
        overwrite: bool = False,
    ) -> None:
        check_stack_writable(target, overwrite)
        self._source, self._target, self._depth, self._overwrite = source, target, depth, overwrite
        self._layout = read_layout(source, read_picture(source).pages)
        if isinstance(recipe.psf, PerChannel) and self._layout.channels > 1:
            recipe.psf.check_channels(self._layout.channels)
        self.pages, self.recipe = self._layout.pages, recipe
        """After a run, the recipe has the blur that was used."""
        self.notes: tuple[str, ...] = ()
        self._reports: list[dict[str, Any]] = []

    def __iter__(self) -> Iterator[Result]:
        recipes = [self._chosen(channel) for channel in range(self._layout.channels)]
        blurs = [recipe.psf for recipe in recipes]
        self.recipe = self.recipe.replace(psf=blurs[0] if len(set(blurs)) == 1 else PerChannel.of(blurs))
        with writing_stack(self._target, self._layout, overwrite=self._overwrite) as writer:
            stored = recipes[0].replace(psf=self.recipe.psf)
            writer.recipe = recipe_text(stored.as_dict(), compact=True)
            depths = (usual_depth(recipe, self._target.suffix) for recipe in recipes)
            writer.depth = self._depth or next(filter(None, depths), None)
            for page in cancellation.checked(range(self.pages)):
                picture = read_picture(self._source, page)
                result = self._restored(picture, recipes[self._layout.channel(page)])
                restored = cropped(replace(picture, pixels=result.pixels), self.recipe.crop)
                writer.add(restored, as_stored=_is_auxiliary(picture))
                self._reports.append({"page": page + 1, **result.report(), "recipe": None})
                self._add_notes(*result.notes)
                yield result
        self._add_notes(*writer.notes)

    def report(self) -> dict[str, Any]:
        """Return the first page's report, with the whole run's time, notes and recipe.

        Its entry "pages" lists the report of every page.
        """
        pages = [{name: value for name, value in one.items() if name != "recipe"} for one in self._reports]
        whole = {"seconds": sum(page["seconds"] for page in pages), "notes": list(self.notes)}
        return pages[0] | whole | {"recipe": self.recipe.as_dict(), "pages": pages}

    def _restored(self, picture: Picture, recipe: Recipe) -> Result:
        if not _is_image(picture):
            note = "Pages that hold errors, weights, flags or nothing at all were copied as they are."
            return Result(picture.pixels, recipe, stop_reason="auto", notes=(note,))
        try:
            result = Restoration(picture, recipe).run()
        except DeblurError as error:
            raise DeblurError(f"Page {picture.page + 1}: {error}") from None
        if result.stop_reason == "diverged":
            self._add_notes(f"Page {picture.page + 1} diverged, so an earlier iterate was kept.")
        return result

    def _chosen(self, channel: int) -> Recipe:
        """Settle the `_SHARED` settings on the channel's page of most contrast.

        A stack's ends are often empty.
        """
        recipe, own = (
            self.recipe,
            [page for page in range(self.pages) if self._layout.channel(page) == channel],
        )
        if isinstance(recipe.psf, PerChannel) and self._layout.channels > 1:
            recipe = recipe.replace(psf=recipe.psf.blurs[channel])
        places = np.unique(np.linspace(0, len(own) - 1, _CANDIDATES).round().astype(int))
        pilot = max((read_picture(self._source, own[place]) for place in places), key=_contrast)
        restoration = Restoration(pilot, recipe)
        with closing(iter(restoration)) as updates:
            next(update for update in cancellation.checked(updates) if update.step)
        used = restoration.result()
        self._add_notes(*used.notes)
        if (recipe.noise_model, recipe.penalty, used.recipe.penalty) == ("auto", "auto", "tv"):
            self._add_notes(
                "Pages that show no photon noise were restored as photographs. If they hold counts, choose "
                "photon noise (on the command line, --noise-model photon)."
            )
        return recipe.replace(**{name: getattr(used.recipe, name) for name in _SHARED})

    def _add_notes(self, *notes: str) -> None:
        self.notes = tuple(dict.fromkeys(self.notes + notes))


def _is_auxiliary(picture: Picture) -> bool:
    return bool(_NO_IMAGE.search(picture.fits_header or ""))


def _is_image(picture: Picture) -> bool:
    return not _is_auxiliary(picture) and bool(np.isfinite(picture.pixels).any())


def _contrast(picture: Picture) -> float:
    pixels = picture.pixels
    return float(pixels[np.isfinite(pixels)].std(dtype=float)) if _is_image(picture) else -1.0
