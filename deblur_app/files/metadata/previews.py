"""Recognising a picture that is embedded in a piece of metadata."""

import re

_BINARY = rb"\xff\xd8\xff[\xc0-\xfe]|\x89PNG\r\n|GIF8[79]a|WEBPVP8|II\*\0\x08\0\0\0|8BIM\x04[\x09\x0c]"
_HEXADECIMAL = rb"(?i:ffd8ff[d-f][0-9a-f]|89504e470d0a)[0-9a-fA-F\s]{64}"
_BASE_64 = rb"(?<![\w+/])(?:/9j/|iVBORw0KGg|R0lGOD|UklGR|SUkqA|TU0AK|Qk)[\w+/\s&#;]{64}"
_PICTURE = re.compile(b"|".join((_BINARY, _HEXADECIMAL, _BASE_64)))


def holds_picture(data: bytes) -> bool:
    """Whether an image file begins anywhere in `data`, as it is, in hexadecimal digits or in Base64."""
    return bool(_PICTURE.search(data))
