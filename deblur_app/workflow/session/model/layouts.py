"""All that differs between the window's two layouts, Photo and Lab."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Layout:
    """How the window behaves, what it shows and how it speaks. Code asks for the trait that it needs."""

    name: str

    automatic: bool
    """Whether the result follows the controls by itself. Run then uses the automatic preset, and also finds
    the blurs of the filmstrip's other pictures."""
    keeps_runs: bool
    """Whether every run is kept, shown as it goes, and can be paused, or stopped at its latest iterate.
    Otherwise each finished run replaces the last, and the view shows just Before and After."""
    edits: bool
    """Whether it is an editor: it shows and exports a result with the amount, the retouching and the regions,
    and remembers each picture's settings by itself."""

    modes: tuple[str, ...]
    """The ways of comparing that it has. It starts with the first."""
    parts: frozenset[str]
    """The optional parts of the window that it shows."""
    toolbar: tuple[tuple[str, ...], ...]
    """The names of the commands above the images, in groups."""
    icons_only: tuple[str, ...]
    """The commands whose buttons there have no text."""

    # Each message is a template for `str.format`.
    running: str
    finished: str
    estimated: str
    candidate_picked: str
    export_title: str


PHOTO = Layout(
    name="photo",
    automatic=True,
    keeps_runs=False,
    edits=True,
    modes=("wipe", "side"),
    parts=frozenset({"navigator"}),
    toolbar=(("undo", "redo"), ("wipe", "side", "original"), ("crop", "retouch", "regions", "show blur")),
    icons_only=("undo", "redo"),
    running="Deblurring…",
    finished="Checking the result…",
    estimated="{in_words}",
    candidate_picked="Choice {place} of {count}: {in_words}.",
    export_title="the deblurred picture",
)
LAB = Layout(
    name="lab",
    automatic=False,
    keeps_runs=True,
    edits=False,
    modes=("side", "wipe", "error", "residual"),
    parts=frozenset({"plots and runs", "iterate slider", "pixel values", "export buttons"}),
    toolbar=(
        ("side", "wipe", "error", "residual"),
        ("show input", "show reference", "profile"),
        ("crop", "mask", "show blur", "contrast"),
    ),
    icons_only=("crop", "mask", "show blur", "contrast", "profile", "fit"),
    running="{run} is going{queued}…",
    finished="{summary}",
    estimated="The blur is estimated as {blur}.",
    candidate_picked="Candidate {place} of {count}: {blur}. Run to try it.",
    export_title="{run}: {method}",
)
LAYOUTS = {layout.name: layout for layout in (PHOTO, LAB)}
