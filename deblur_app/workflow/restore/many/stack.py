"""Restoring every page of a stack, each as an image of its own. This is no 3-D deconvolution."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.engine.psf.models import PerChannel
from deblur_app.engine.runtime import cancellation
from deblur_app.errors import DeblurError
from deblur_app.files.cropping import crop_region
from deblur_app.files.export.stack_writing import check_stack_writable, check_stackable, writing_stack
from deblur_app.files.formats.fits_header import is_auxiliary
from deblur_app.files.picture import Depth, Picture
from deblur_app.files.reading import read_picture, reading_stack
from deblur_app.files.stack_layout import read_layout
from deblur_app.workflow.restore.export import as_exported, check_export, embedded_text, usual_depth
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.result import Result

_SHARED = ("psf", "penalty", "noise_model", "constraint", "channels", "linearize", "clean")
"""The settings that are chosen once for each channel, so that its pages look alike."""
_CANDIDATES = 7
"""Up to this many pages of a channel are compared to find the one that those settings are chosen on."""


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
        self._notes: dict[str, None] = {}
        self._images: set[int] = set()
        """The pages that are restored. The others are empty, or are among `_auxiliary`."""
        self._auxiliary: set[int] = set()
        self._reports: list[dict[str, Any]] = []

    def __iter__(self) -> Iterator[Result]:
        with reading_stack(self._source) as read:
            self._survey(read)
            recipes = [self._chosen(channel, read) for channel in range(self._layout.channels)]
            blurs = [recipe.psf for recipe in recipes]
            self.recipe = self.recipe.replace(psf=blurs[0] if len(set(blurs)) == 1 else PerChannel.of(blurs))
            with writing_stack(self._target, self._layout, overwrite=self._overwrite) as writer:
                writer.recipe = embedded_text(recipes[0].replace(psf=self.recipe.psf), read(0))
                depths = (usual_depth(recipe, self._target.suffix) for recipe in recipes)
                writer.depth = self._depth or next(filter(None, depths), None)
                for page in cancellation.checked(range(self.pages)):
                    picture = read(page)
                    result = self._restored(picture, recipes[self._layout.channel(page)])
                    restored = as_exported(picture, result.pixels, self.recipe.crop)
                    writer.add(restored, as_stored=page in self._auxiliary)
                    self._reports.append({"page": page + 1, **result.report(), "recipe": None})
                    self._add_notes(*result.notes)
                    yield result
        self._add_notes(*writer.notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the user, each only once."""
        return tuple(self._notes)

    def summary(self) -> str:
        """One sentence on a finished run."""
        count, seconds = len(self._images), sum(page["seconds"] for page in self._reports)
        restored = "1 page" if count == 1 else f"{count} pages, each by itself"
        copied = f", and copied {self.pages - count}" * (count < self.pages)
        return f"Restored {restored}{copied} ({seconds:.2f} s)."

    def report(self) -> dict[str, Any]:
        """Return the first page's report, with the whole run's time, notes and recipe.

        Its entry "pages" lists the report of every page.
        """
        pages = [{name: value for name, value in one.items() if name != "recipe"} for one in self._reports]
        whole = {"seconds": sum(page["seconds"] for page in pages), "notes": list(self.notes)}
        return pages[0] | whole | {"recipe": self.recipe.as_dict(), "pages": pages}

    def _survey(self, read: Callable[[int], Picture]) -> None:
        """Read every page, so that one that cannot be read or written is found before any is restored."""
        first = None
        for page in cancellation.checked(range(self.pages)):
            picture = read(page)
            if first is None:
                check_export(self._target, picture, self.recipe, depth=self._depth)
            part = replace(picture, pixels=picture.pixels[crop_region(picture, self.recipe.crop)])
            check_stackable(part, first, self._target, self._layout)
            first = first or part
            if is_auxiliary(picture.fits_header):
                self._auxiliary.add(page)
            if np.isfinite(picture.pixels).any():
                self._images.add(page)
        if self._images <= self._auxiliary:  # they go with no image, so they are what the user means
            self._auxiliary.clear()
        self._images -= self._auxiliary

    def _restored(self, picture: Picture, recipe: Recipe) -> Result:
        if picture.page not in self._images:
            note = "Pages that hold errors, weights, flags or nothing at all were copied as they are."
            return Result(picture.pixels, recipe, stop_reason="auto", notes=(note,))
        try:
            result = Restoration(picture, recipe).run()
        except DeblurError as error:
            raise DeblurError(f"Page {picture.page + 1}: {error}") from None
        if result.stop_reason == "diverged":
            self._add_notes(f"Page {picture.page + 1} diverged, so an earlier iterate was kept.")
        return result

    def _chosen(self, channel: int, read: Callable[[int], Picture]) -> Recipe:
        """Settle the `_SHARED` settings on the channel's page of most contrast.

        A stack's ends are often empty.
        """
        recipe, images = self.recipe, sorted(self._images) or [0]
        own = [page for page in images if self._layout.channel(page) == channel] or images
        if isinstance(recipe.psf, PerChannel) and self._layout.channels > 1:
            recipe = recipe.replace(psf=recipe.psf.blurs[channel])
        places = np.unique(np.linspace(0, len(own) - 1, _CANDIDATES).round().astype(int))
        pilot = max((read(own[place]) for place in places), key=_contrast)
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
        self._notes |= dict.fromkeys(notes)


def _contrast(picture: Picture) -> float:
    values = picture.pixels[np.isfinite(picture.pixels)]
    return float(values.std(dtype=float)) if values.size else -1.0
