"""The window: a thin front over `workflow`, and the only importer of Qt. Internal."""

# Once loaded, PySide6 reads the source of every further module. Loading these first spares the start that.
import deblur_app.files.reading
import deblur_app.workflow.session.model.runs  # noqa: F401
