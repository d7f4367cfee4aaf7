"""Text as people and their editors write it, and the notes that say how it was understood."""

import codecs
import re
import unicodedata
from collections.abc import Callable

from deblur_app.errors import DeblurError

Note = Callable[[str], object]
"""Takes a sentence for the user on what a reader did or doubts."""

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
    """The `Note` of a caller that has nobody to tell."""


def within(place: str, error: DeblurError) -> DeblurError:
    """`error`, with the place of the mistake in front."""
    message = str(error)
    return DeblurError(f"In {place}, {message[:1].lower()}{message[1:]}")


def decoded(data: bytes) -> str:
    """Text in any Unicode encoding. Of a legacy code page, only the ASCII part can be relied on."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    return text.rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")


def plain(text: str) -> str:
    """With ASCII in place of curly quotes, typeset minus signs, no-break spaces and full-width forms."""
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)


def keyword(text: str) -> str:
    """What the spellings of a name have in common: --rho-hat, rho_hat and "Rho hat" are one."""
    return re.sub(r"[\W_]", "", plain(text)).lower()


def number(text: str) -> float:
    """One number, with a decimal point or comma, or as a percentage."""
    word = plain(text).strip()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", word):
        readings = f"{word.replace(',', '.')} or {word.replace(',', '')}"
        raise DeblurError(f"{word} may have a decimal mark or a thousands separator. Write {readings}.")
    try:
        return float(word.removesuffix("%").replace(",", ".")) / (100 if word.endswith("%") else 1)
    except ValueError:
        raise DeblurError(f"{text[:40]!r} is not a number. Write one such as 0.25.") from None
