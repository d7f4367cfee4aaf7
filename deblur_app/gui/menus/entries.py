"""The menus as data: each command's name, words, keys and icon."""

from PySide6.QtGui import QKeySequence

from deblur_app.gui import theme
from deblur_app.gui.commands import Entries, Entry, Menu
from deblur_app.workflow.paper.catalogue import EXPERIMENTS
from deblur_app.workflow.session.samples import SAMPLES

_Keys = QKeySequence.StandardKey

BLUR_MODELS = {
    "shake": "Camera &shake",
    "disk": "&Out of focus",
    "motion": "Straight &motion",
    "gaussian": "&Gaussian",
    "moffat": "Seeing of a p&lanet",
    "uniform": "The same all o&ver",
    "roll": "Shake wi&th roll",
    "depth": "&Depth of field",
}
"""The kinds of blur to which an estimate can be limited."""

_REPORT = [
    Entry("figure", "Comparison as a &figure…"),
    Entry("plots", "&Plots as PNG or SVG…"),
    Entry("curves", "&Curves as CSV…"),
    Entry("table", "&Table of runs as CSV…"),
    Entry("export input", "&Simulated image…"),
]
_FILE: Entries = [
    Entry("open", "&Open…", _Keys.Open, "folder-open"),
    Menu("recent", "Open &recent", []),
    Menu("samples", "Open sa&mple", [Entry(f"sample {key}", one.title) for key, one in SAMPLES.items()]),
    Entry("reference", "Load sharp re&ference…"),
    None,
    Entry("save", "&Save session", _Keys.Save, "save"),
    Entry("save as", "Save session &as…", "Ctrl+Shift+S"),
    Entry("load recipe", "&Load recipe…", plain="&Load settings…"),
    Entry("save recipe", "Save re&cipe…", plain="Save se&ttings…"),
    None,
    Entry("export", "&Export image…", "Ctrl+E", "download", short="Export…"),
    Entry("export all", "Export all of the fil&mstrip…", "Ctrl+Shift+E", "images", short="Export all…"),
    Entry("every page", "Restore every pa&ge…", icon="layers"),
    Menu("report", "Export for a re&port", _REPORT),
    Entry("batch", "Restore many files (&batch)…", "Ctrl+B"),
    None,
    Entry("quit", "&Quit", "Ctrl+Q"),
]
_MASK = [
    Entry("mask", "&Paint the mask", "Ctrl+Shift+M", "paintbrush", short="Mask"),
    Entry("brush", "&Brush", icon="brush"),
    Entry("eraser", "&Eraser", icon="eraser"),
    Entry("mask box", "Bo&x", icon="square-dashed"),
    None,
    Entry("show mask", "&Show the mask"),
    Entry("clear mask", "&Clear the mask", short="Clear"),
    Entry("load mask", "&Load a mask…", short="Load…"),
]
_EDIT: Entries = [
    Entry("undo", "&Undo", _Keys.Undo, "undo-2"),
    Entry("redo", "&Redo", _Keys.Redo, "redo-2"),
    None,
    Entry("copy", "&Copy restored image", _Keys.Copy, "copy", plain="&Copy the result"),
    Entry("paste", "&Paste image", _Keys.Paste),
    None,
    Entry("crop", "Cr&op", "Ctrl+Shift+X", "crop"),
    Entry("uncrop", "Remo&ve the crop", short="Whole picture"),
    Menu("mask menu", "&Mask", _MASK),
    None,
    Entry("reuse", "Use this run's &settings"),
    Entry("rename", "Re&name run", "F2"),
    Entry("delete", "&Delete run", "Ctrl+Del", "trash-2"),
]
_VIEW: Entries = [
    Entry("photo", "&Photo", "F3", "image"),
    Entry("lab", "&Lab", "F4", "flask-conical"),
    None,
    Entry("side", "Side by side", "Alt+1", "columns-2"),
    Entry("wipe", "Wipe", "Alt+2", "square-split-horizontal"),
    Entry("error", "Error", "Alt+3"),
    Entry("residual", "Residual", "Alt+4"),
    None,
    Entry("volume", "As a &z-stack in 3-D", "Ctrl+3", short="3-D"),
    Entry("projection", "&Maximum projection", short="Maximum"),
    Entry("show psf", "Show the 3-&D PSF", short="PSF"),
    None,
    Entry("show input", "Show the &input", short="Input"),
    Entry("show reference", "Show the &reference", short="Reference"),
    Entry("profile", "Line &profile", "Ctrl+L", "chart-spline", short="Profile"),
    Entry("contrast", "&Histogram and contrast", "Ctrl+Shift+H", "contrast", short="Contrast"),
    Entry("show blur", "How the &blur varies", icon="grid-3x3", short="Blur map"),
    Entry("bench", "Plots and r&uns", "Ctrl+J"),
    Entry("enlarge plots", "&Enlarge the plots", "Ctrl+Shift+J"),
    None,
    Entry("fit", "&Fit", "Ctrl+0", "scan"),
    Entry("actual size", "&100 %", "Ctrl+1"),
    Entry("zoom in", "Zoom in", "Ctrl++; Ctrl+=", "zoom-in"),
    Entry("zoom out", "Zoom out", "Ctrl+-", "zoom-out"),
    None,
    Menu("theme", "&Theme", [Entry(f"theme {choice}", choice.title()) for choice in theme.CHOICES]),
]
_ESTIMATE = [
    Entry("estimate", "Of &any kind", "Ctrl+K"),
    *(Entry(f"estimate {model}", text) for model, text in BLUR_MODELS.items()),
    None,
    Entry("estimate stars", "From all stars or &beads"),
    Entry(
        "estimate region",
        "From a &region…",
        icon="square-dashed",
        short="From a part",
        plain="Find it from a &part…",
    ),
    Entry(
        "estimate point",
        "From a &point of light…",
        icon="sparkle",
        short="Pick a light",
        plain="Find it from a point of &light…",
    ),
    None,
    Entry("next candidate", "Try the &next candidate", "Ctrl+Shift+K", plain="Try the &next blur"),
]
_PSF_FILE = [
    Entry("load psf", "&Load…"),
    Entry("load bead", "Load a measured &bead or star, removing its background…"),
    Entry("save psf", "&Save…"),
]
_BLUR: Entries = [
    Menu("estimate", "&Estimate blur", _ESTIMATE),
    Entry("draw", "&Draw…", "Ctrl+D", "pencil", plain="D&raw the blur…"),
    Entry("calculator", "&Calculate from the optics…", icon="calculator"),
    Menu("psf", "PSF &file", _PSF_FILE),
    None,
    Entry("adopt", "&Treat the simulation as a blurred photograph"),
]
_COMPARE = [
    Entry("compare", "Compare &penalties Θ₀ and Θ₁", "Ctrl+Shift+R"),
    Entry("compare all", "Run &every penalty"),
    Entry("baselines", "Compare with &Richardson–Lucy and Wiener"),
    Entry("sweep", "&Sweep a parameter…"),
]
_RUN: Entries = [
    Entry("run", "&Run", "Ctrl+R; F5", "play", plain="&Deblur"),
    Entry("pause", "&Pause", "F6", "pause"),
    Entry("step", "S&tep", "F7", "step-forward"),
    Entry("stop", "&Stop", icon="square"),
    None,
    Entry("preview", "&Live preview", "Ctrl+P"),
    Menu("compare", "&Compare", _COMPARE),
    None,
    Entry("keep", "&Keep this iterate", short="Keep"),
    Entry("continue", "C&ontinue past the stop", short="Continue"),
]

MENU_BAR = [
    Menu("file", "&File", _FILE),
    Menu("edit", "&Edit", _EDIT),
    Menu("view", "&View", _VIEW),
    Menu("blur", "&Blur", _BLUR),
    Menu("run", "&Run", _RUN),
    Menu("experiments", "E&xperiments", [Entry(name, one.title) for name, one in EXPERIMENTS.items()]),
    Menu("help", "&Help", [Entry("help", "&How to use Deblur", "F1"), Entry("about", "&About")]),
]
UNLISTED = [
    Entry("escape", "Cancel", "Esc", "x"),
    Entry("put down", "Done", icon="check"),
    Entry("original", "Original", icon="eye"),
    Entry("look again", "Find the blur &afresh", icon="scan-search", short="Find again"),
]
"""The commands that have only a button or a key."""

TOOLTIPS = {
    "photo": "The picture, one button and a few plain controls",
    "lab": "Every setting, with curves and comparisons",
    "open": "Open an image, several, or a session",
    "every page": "Restore each page by these settings, and save them as one stack",
    "volume": "Take the pages as the planes of a z-stack, and restore them together",
    "projection": "Show the brightest voxel along each axis, in place of the sections",
    "show psf": "Show the PSF beside the stack",
    "crop": "Restore and export only a part",
    "mask": "Mark a subject that is blurred differently from the rest",
    "put down": "Put the tool down (Esc)",
    "side": "The images next to each other, with one zoom.",
    "wipe": "One picture, cut by a line that you drag.",
    "error": "Each image minus the sharp reference, which this needs.",
    "residual": "Each result, blurred again, minus the input. A good one leaves only noise.",
    "original": "Hold this, or the B key, to see the original",
    "show input": "Show the input",
    "show reference": "Show the reference",
    "profile": "Plot the images along a line",
    "contrast": "Histogram and display contrast",
    "show blur": "Show the kernels, or the defocus from blue to red, over the picture",
    "actual size": "True pixels",
    "estimate point": "Take the blur from a star or a streak of light",
    "next candidate": "Take another of the blurs that the estimate weighed",
    "draw": "Draw the blur, or touch it up",
    "calculator": "The Airy pattern for a wavelength, an aperture and a pixel size",
    "run": "Deblur the whole picture",
    "step": "Take one iteration",
    "stop": "Stop the work in hand (Esc)",
    "preview": "Restore one box as the settings move",
    "keep": "Keep this iterate as a run of its own",
    "continue": "Take a stopped run to its end, or a finished one past it",
}
"""Any other command's tooltip repeats the text of its button."""
