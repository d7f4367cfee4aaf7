"""XMP packets: adapting the input's packet to an export, and storing a recipe in it."""

import hashlib
import html
import re
from collections.abc import Iterator
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_OURS, _NOTE = "urn:deblur-app:1/", "http://ns.adobe.com/xmp/note/"
_EMPTY = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}"/></x:xmpmeta>'.encode()
_HEAD, _TAIL = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'.encode(), b'<?xpacket end="w"?>'
_MAX_BYTES = 16 << 20
_RECIPE = re.compile(rb"""<deblur:recipe>([^<]*)<|deblur:recipe=(?:"([^"]*)"|'([^']*)')""")
"""Other programs may rewrite the element as an attribute."""
_ORIENTATION = "http://ns.adobe.com/tiff/1.0/Orientation"
_OUTDATED = (_OURS, _NOTE + "HasExtendedXMP", "http://ns.adobe.com/xap/1.0/Thumbnails")
_ATTACHMENTS = (
    "http://ns.adobe.com/hdr-gain-map/",
    "http://ns.apple.com/HDRGainMap/",
    *(
        f"http://ns.google.com/photos/{part}"
        for part in ("1.0/container/", "1.0/depthmap/", "1.0/image/", "dd/")
    ),
    *(f"http://ns.google.com/photos/1.0/camera/{name}" for name in ("MotionPhoto", "MicroVideo")),
)
_RAW_SETTINGS = "http://ns.adobe.com/camera-raw-settings/"


def find(data: bytes) -> bytes | None:
    """The first packet anywhere in a file."""
    start = data.find(b"<x:xmpmeta")
    end = data.find(b"</x:xmpmeta>", max(start, 0))
    return data[start : end + 12] if 0 <= start < end else None


def for_export(packet: bytes, *, developed: bool = False) -> tuple[bytes | None, list[str]]:
    """Return the packet without what is untrue of an export, or None if nothing is left, and the losses.

    The losses are names for `Extra`. A picture that was `developed` from RAW data loses its RAW settings,
    which an editor would otherwise apply a second time.
    """
    if (root := _parsed(packet)) is None:
        return None, ["unreadable XMP data"]
    lost = []
    for owner, item in list(_properties(root)):
        name = f"{item.namespaceURI}{item.localName}"
        if name == _ORIENTATION and item.nodeType == item.ATTRIBUTE_NODE:
            item.value = "1"
        elif name == _ORIENTATION and item.firstChild:
            item.firstChild.data = "1"
        elif name.startswith(_OUTDATED):
            _remove(owner, item)
        elif name.startswith(_ATTACHMENTS):
            _remove(owner, item)
            lost.append("gain map, depth map or video")
        elif developed and name.startswith(_RAW_SETTINGS):
            _remove(owner, item)
            lost.append("RAW development settings")
    return _packet(root) if any(_properties(root)) else None, list(dict.fromkeys(lost))


def with_recipe(packet: bytes | None, recipe: str | None) -> bytes | None:
    """`packet`, or a new one, with `recipe` added."""
    if not recipe:
        return packet
    root = _parsed(packet or _EMPTY) or _parsed(_EMPTY)
    _add(root, "deblur", _OURS, "recipe", recipe)
    return _packet(root)


def recipe_in(packet: bytes | str | None) -> str | None:
    """The recipe in a packet, if there is one."""
    found = _RECIPE.search(packet.encode() if isinstance(packet, str) else packet or b"")
    return html.unescape(b"".join(found.groups(b"")).decode()) if found else None


def split(packet: bytes, limit: int) -> tuple[bytes, bytes]:
    """For JPEG: a packet of at most `limit` bytes, and an extension that holds its largest properties."""
    if len(packet) <= limit or (root := _parsed(packet)) is None:
        return packet[:limit], b""
    rest, excess = _parsed(packet), len(_packet(root)) + 400 - limit  # 400 for the pointer
    pairs = zip(list(_properties(root)), list(_properties(rest)), strict=True)
    for one, twin in sorted(pairs, key=lambda pair: -_size(pair[0][1])):
        _remove(*(one if excess > 0 else twin))
        excess -= _size(one[1])
    if excess > 0:  # the bulk is not in the properties
        root, rest = _parsed(_EMPTY), _parsed(packet)
    extension = rest.toxml("utf-8")
    _add(root, "xmpNote", _NOTE, "HasExtendedXMP", digest(extension).decode())
    return _packet(root), extension


def joined(packet: bytes, extension: bytes) -> bytes:
    """Undo `split`."""
    root, rest = _parsed(packet), _parsed(extension)
    if root is None or rest is None:
        return packet
    for description in _descriptions(rest):
        for name, value in [*_rdf(rest).attributes.items(), *rest.attributes.items()]:
            if name.startswith("xmlns:") and not description.hasAttribute(name):
                description.setAttribute(name, value)
        _rdf(root).appendChild(description)
    return _packet(root)


def digest(extension: bytes) -> bytes:
    """The name by which a packet points to its extension."""
    return hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()


def _parsed(packet: bytes) -> Any:
    """The root element, or None. XMP has no document type, whose entities could expand without bound."""
    if len(packet) > _MAX_BYTES or b"<!DOCTYPE" in packet.replace(b"\0", b""):
        return None
    try:
        root = minidom.parseString(
            packet if b"\0" in packet[:4] else packet.strip(b"\0 \r\n\t")
        ).documentElement
        return root if _rdf(root) is not None and _packet(root) else None
    except (ExpatError, LookupError, ValueError, RecursionError):
        return None


def _packet(root: Any) -> bytes:
    return _HEAD + root.toxml("utf-8") + _TAIL


def _rdf(root: Any) -> Any:
    nodes = (root, *root.childNodes)
    return next((node for node in nodes if (node.namespaceURI, node.localName) == (_RDF, "RDF")), None)


def _descriptions(root: Any) -> list[Any]:
    return [node for node in _rdf(root).childNodes if node.nodeType == node.ELEMENT_NODE]


def _properties(root: Any) -> Iterator[tuple[Any, Any]]:
    """Each description with each of its properties, which are attributes or elements."""
    for owner in _descriptions(root):
        for item in (*owner.attributes.values(), *owner.childNodes):
            if item.namespaceURI not in (None, _RDF, "http://www.w3.org/2000/xmlns/"):
                yield owner, item


def _size(item: Any) -> int:
    return len((item.name + item.value if item.nodeType == item.ATTRIBUTE_NODE else item.toxml()).encode())


def _remove(owner: Any, item: Any) -> None:
    (owner.removeAttributeNode if item.nodeType == item.ATTRIBUTE_NODE else owner.removeChild)(item)


def _add(root: Any, prefix: str, namespace: str, name: str, value: str) -> None:
    """Add one property in a new description, which must have the same subject as the packet's others."""
    about = next((one.getAttributeNS(_RDF, "about") for one in _descriptions(root)), "")
    text = (
        f'<rdf:Description xmlns:rdf="{_RDF}" rdf:about="{html.escape(about)}" xmlns:{prefix}="{namespace}">'
        f"<{prefix}:{name}>{html.escape(value)}</{prefix}:{name}></rdf:Description>"
    )
    _rdf(root).appendChild(minidom.parseString(text).documentElement)
