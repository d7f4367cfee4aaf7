"""The window: it draws the state of `workflow.session` and sends it commands. Internal.

No other package imports Qt.
"""

# Once loaded, PySide6 reads the source of every further module. Loading these first makes the start faster.
import deblur_app.files.reading
import deblur_app.workflow.session.controller  # noqa: F401
