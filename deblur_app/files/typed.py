"""Text as people and their editors write it, and the notes that say how it was understood."""

import codecs
import re
import unicodedata
from collections.abc import Callable

from deblur_app.errors import DeblurError

Note = Callable[[str], object]
"""A function that receives one sentence for the user, about something that was changed or is doubtful."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–", "-")
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("\ufeff\u200b\x1a")
)


def unheard(sentence: str) -> None:
    """Discard `sentence`. This is the `Note` to pass when there is no user to tell."""


def within(place: str, error: DeblurError) -> DeblurError:
    """Return a new error whose message is "In `place`, " followed by the message of `error`."""
    message = str(error)
    return DeblurError(f"In {place}, {message[:1].lower()}{message[1:]}")


def decoded(data: bytes) -> str:
    """Return a text file's `data` as a string with Unix line endings.

    Any Unicode encoding is recognised. In a legacy code page, only the ASCII characters are sure to be right.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    return text.rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")


def plain(text: str) -> str:
    """Return `text` with ASCII for curly quotes, typeset minus signs, special spaces and wide forms."""
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)


def keyword(text: str) -> str:
    """Return the letters and digits of `text` in lower case, so that --rho-hat and "Rho hat" are equal."""
    return re.sub(r"[\W_]", "", plain(text)).lower()


def number(text: str) -> float:
    """Return the number in `text`, which may have a decimal point or comma, or be a percentage.

    Raises a `DeblurError` if it is no number, or has two readings, as 1,234 does.
    """
    word = plain(text).strip()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", word):
        readings = f"{word.replace(',', '.')} or {word.replace(',', '')}"
        raise DeblurError(f"{word} may have a decimal mark or a thousands separator. Write {readings}.")
    try:
        return float(word.removesuffix("%").replace(",", ".")) / (100 if word.endswith("%") else 1)
    except ValueError:
        raise DeblurError(f"{text[:40]!r} is not a number. Write one such as 0.25.") from None
