"""Photo's menus, in plain words. A string names a command or a menu that `entries` declares."""

from deblur_app.gui.commands import Entries, Entry, Menu

_FILE: Entries = [
    *("open", "recent", "samples", None),
    *("export", "export all", None),
    *("load recipe", "save recipe", "save as", None),
    Entry("forget edits", "&Forget all remembered edits…"),
    *(None, "quit"),
]
_EDIT: Entries = [
    *("undo", "redo", None, "copy", "paste", None, "crop", "uncrop"),
    Entry("retouch", "Re&touch", "Ctrl+T", "brush"),
    Entry("regions", "Re&gions", "Ctrl+G", "lasso-select"),
    *("mask menu", None),
    Entry("start again", "Reset &all edits"),
]
_VIEW: Entries = [
    *("photo", "lab", None, "wipe", "side", None, "contrast", "show blur", None),
    *("fit", "actual size", "zoom in", "zoom out", None, "theme"),
]
_BLUR: Entries = [
    *("run", "stop", None),
    Entry("not right", "Not ri&ght?", "N", "circle-help"),
    *("next candidate", None, "look again", "estimate region", "estimate point"),
    Entry("streak", "&Trace a streak…", icon="move-up-right", short="Trace a streak"),
    "draw",
]
_PICTURES: Entries = [
    Entry("select all", "Select &all"),
    Entry("select sharp", "Select the s&harp ones"),
    Entry("sort", "&Sort into blurred and sharp"),
    None,
    Entry("copy sliders", "&Copy the sliders to the selected"),
    Entry("copy blur", "Copy the sliders and the &blur to the selected"),
    None,
    Entry("leave out", "&Leave out of Export all"),
    Entry("remove pictures", "&Remove from the filmstrip"),
]

PHOTO_MENU_BAR = [
    Menu("photo file", "&File", _FILE),
    Menu("photo edit", "&Edit", _EDIT),
    Menu("photo view", "&View", _VIEW),
    Menu("photo blur", "&Blur", _BLUR),
    Menu("pictures", "&Pictures", _PICTURES),
    Menu("photo help", "&Help", ["help", "about"]),
]
PHOTO_UNLISTED = [
    Entry("previous choice", "Previous choice", "Left"),
    Entry("next choice", "Next choice", "Right"),
    Entry("invert retouching", "Invert"),
    Entry("clear retouching", "Reset"),
    Entry("new region", "New region"),
    Entry("remove region", "Remove the region", icon="trash-2"),
    Entry("show set aside", "Show them"),
    Entry("restore set aside", "Deblur them too"),
    Entry("show subject", "Show that part"),
    Entry("restore all", "Deblur everything"),
    Entry("skip the check", "Turn the check off"),
]
"""The commands that have only a button or a key. The last five go with notices."""

PHOTO_TOOLTIPS = {
    "retouch": "Paint the result in or out",
    "regions": "Give a subject a blur of its own",
    "not right": "Compare the other likely blurs",
    "streak": "Drag along a streak in the picture to set the length and the angle",
    "look again": "Find the blur again, from the crop or the mask if there is one",
    "estimate region": "Find the blur from a box that you draw",
    "invert retouching": "Paint the result in where it is out, and out where it is in",
    "clear retouching": "Paint the result in everywhere",
    "restore set aside": "Treat every pixel as part of the scene, burnt-out ones too",
    "skip the check": "Keep all of the change, even where it probably does harm",
}
