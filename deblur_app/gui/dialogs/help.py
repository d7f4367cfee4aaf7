"""The help page and the About box."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QTextBrowser, QWidget

from deblur_app import __version__
from deblur_app.engine.runtime.resources import resource
from deblur_app.gui.widgets.basics import column

_ABOUT = f"""# Deblur {__version__}

Image deblurring by the method of Qinian Jin and Xiliang Lu, *A fast nonstationary iterative method with
convex penalty for inverse problems in Hilbert spaces*.
The window uses Qt through PySide6, under the LGPL, and Lucide's icons, under the ISC licence.

"""


class Page(QDialog):
    """Markdown in a window that stays open beside the work."""

    def __init__(self, parent: QWidget, title: str, markdown: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.text = QTextBrowser()
        self.text.setAccessibleName(title)
        self.text.document().setDocumentMargin(14)
        self.text.setMarkdown(markdown)
        close = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        close.rejected.connect(self.reject)
        self.setLayout(column(self.text, close, margin=10))
        self.resize(680, 580)


def show_help(parent: QWidget) -> None:
    Page(parent, "Help", resource("help.md").read_text("utf-8")).show()


def show_about(parent: QWidget) -> None:
    Page(parent, "About Deblur", _ABOUT + "#" + resource("samples/CREDITS.md").read_text("utf-8")).show()
