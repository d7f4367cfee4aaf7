"""XMP packets: adapting the input's packet to an export, and storing a recipe in it."""

import hashlib
import html
import re
from collections.abc import Iterator
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_OURS, _NOTE = "urn:deblur-app:1/", "http://ns.adobe.com/xmp/note/"
_EMPTY = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{RDF}"/></x:xmpmeta>'.encode()
_HEAD, _TAIL = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'.encode(), b'<?xpacket end="w"?>'
_MAX_BYTES = 16 << 20
_RECIPE = re.compile(rb"""<deblur:recipe>([^<]*)<|deblur:recipe=(?:"([^"]*)"|'([^']*)')""")
"""Other programs may rewrite the element as an attribute."""
_ORIENTATION = "http://ns.adobe.com/tiff/1.0/Orientation"
_OUTDATED = (_OURS, _NOTE + "HasExtendedXMP", "http://ns.adobe.com/xap/1.0/Thumbnails")
_GOOGLE = "http://ns.google.com/photos/"
_ATTACHMENTS = {
    "http://ns.adobe.com/hdr-gain-map/": "gain map",
    "http://ns.apple.com/HDRGainMap/": "gain map",
    _GOOGLE + "1.0/depthmap/": "depth map",
    _GOOGLE + "dd/": "depth map",
    _GOOGLE + "1.0/image/": "attached images",
    _GOOGLE + "1.0/camera/MotionPhoto": "video",
    _GOOGLE + "1.0/camera/MicroVideo": "video",
}
"""How the names of properties that refer to an attachment start, and what the attachment is called."""
_DIRECTORY = _GOOGLE + "1.0/container/"
_ITEMS = {"GainMap": "gain map", "Depth": "depth map", "MotionPhoto": "video"}
RAW_SETTINGS = "http://ns.adobe.com/camera-raw-settings/"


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
    if (root := parsed(packet)) is None:
        return None, ["unreadable XMP data"]
    lost = []
    for owner, item in list(properties(root)):
        name = f"{item.namespaceURI}{item.localName}"
        if name == _ORIENTATION and item.nodeType == item.ATTRIBUTE_NODE:
            item.value = "1"
        elif name == _ORIENTATION and item.firstChild:
            item.firstChild.data = "1"
        elif name.startswith(_OUTDATED):
            remove(owner, item)
        elif name.startswith((*_ATTACHMENTS, _DIRECTORY)):
            remove(owner, item)
            lost += [what for start, what in _ATTACHMENTS.items() if name.startswith(start)]
            listed = re.findall(r':Semantic(?:="|>)(?!Primary)(\w+)', markup(item))
            lost += [_ITEMS.get(one, "attached images") for one in listed]
        elif developed and name.startswith(RAW_SETTINGS):
            remove(owner, item)
            lost.append("RAW development settings")
    return serialised(root) if any(properties(root)) else None, list(dict.fromkeys(lost))


def with_recipe(packet: bytes | None, recipe: str | None) -> bytes | None:
    """`packet`, or a new one, with `recipe` added."""
    if not recipe:
        return packet
    return extended(
        packet, f'xmlns:deblur="{_OURS}"', f"<deblur:recipe>{html.escape(recipe)}</deblur:recipe>"
    )


def extended(packet: bytes | None, attributes: str, elements: str) -> bytes:
    """`packet`, or a new one, with a further description that has these `attributes` and `elements`."""
    root = parsed(packet or _EMPTY) or parsed(_EMPTY)
    _add(root, attributes, elements)
    return serialised(root)


def recipe_in(packet: bytes | str | None) -> str | None:
    """The recipe in a packet, if there is one."""
    found = _RECIPE.search(packet.encode() if isinstance(packet, str) else packet or b"")
    return html.unescape(b"".join(found.groups(b"")).decode()) if found else None


def split(packet: bytes, limit: int) -> tuple[bytes, bytes]:
    """For JPEG: a packet of at most `limit` bytes, and an extension that holds its largest properties."""
    if len(packet) <= limit or (root := parsed(packet)) is None:
        return packet[:limit], b""
    rest, excess = parsed(packet), len(serialised(root)) + 400 - limit  # 400 for the pointer
    pairs = zip(list(properties(root)), list(properties(rest)), strict=True)
    for one, twin in sorted(pairs, key=lambda pair: -_size(pair[0][1])):
        remove(*(one if excess > 0 else twin))
        excess -= _size(one[1])
    if excess > 0:  # the bulk is not in the properties
        root, rest = parsed(_EMPTY), parsed(packet)
    extension = rest.toxml("utf-8")
    pointer = f"<xmpNote:HasExtendedXMP>{digest(extension).decode()}</xmpNote:HasExtendedXMP>"
    _add(root, f'xmlns:xmpNote="{_NOTE}"', pointer)
    return serialised(root), extension


def joined(packet: bytes, extension: bytes) -> bytes:
    """Undo `split`."""
    root, rest = parsed(packet), parsed(extension)
    if root is None or rest is None:
        return packet
    for description in _descriptions(rest):
        for name, value in [*_rdf(rest).attributes.items(), *rest.attributes.items()]:
            if name.startswith("xmlns:") and not description.hasAttribute(name):
                description.setAttribute(name, value)
        _rdf(root).appendChild(description)
    return serialised(root)


def digest(extension: bytes) -> bytes:
    """The name by which a packet points to its extension."""
    return hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()


def parsed(packet: bytes) -> Any:
    """The root element, or None. XMP has no document type, whose entities could expand without bound."""
    if len(packet) > _MAX_BYTES or b"<!DOCTYPE" in packet.replace(b"\0", b""):
        return None
    try:
        root = minidom.parseString(
            packet if b"\0" in packet[:4] else packet.strip(b"\0 \r\n\t")
        ).documentElement
        return root if _rdf(root) is not None and serialised(root) else None
    except (ExpatError, LookupError, ValueError, RecursionError):
        return None


def serialised(root: Any) -> bytes:
    """The packet that holds `root`."""
    return _HEAD + root.toxml("utf-8") + _TAIL


def _rdf(root: Any) -> Any:
    nodes = (root, *root.childNodes)
    return next((node for node in nodes if (node.namespaceURI, node.localName) == (RDF, "RDF")), None)


def _descriptions(root: Any) -> list[Any]:
    return [node for node in _rdf(root).childNodes if node.nodeType == node.ELEMENT_NODE]


def properties(root: Any) -> Iterator[tuple[Any, Any]]:
    """Each description with each of its properties, which are attributes or elements."""
    for owner in _descriptions(root):
        for item in (*owner.attributes.values(), *owner.childNodes):
            if item.namespaceURI not in (None, RDF, "http://www.w3.org/2000/xmlns/"):
                yield owner, item


def markup(item: Any) -> str:
    """The XML of a property."""
    return f'{item.name}="{item.value}"' if item.nodeType == item.ATTRIBUTE_NODE else item.toxml()


def _size(item: Any) -> int:
    return len(markup(item).encode())


def remove(owner: Any, item: Any) -> None:
    """Take a property out of its description."""
    (owner.removeAttributeNode if item.nodeType == item.ATTRIBUTE_NODE else owner.removeChild)(item)


def _add(root: Any, attributes: str, elements: str) -> None:
    """Add a new description, which must have the same subject as the packet's others."""
    about = html.escape(next((one.getAttributeNS(RDF, "about") for one in _descriptions(root)), ""))
    text = f'<rdf:Description xmlns:rdf="{RDF}" rdf:about="{about}" {attributes}>{elements}</rdf:Description>'
    _rdf(root).appendChild(minidom.parseString(text).documentElement)
