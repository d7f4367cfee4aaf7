"""A recipe as an XMP packet, for TIFF and WebP."""

import html
import re

_PACKET = (
    '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description rdf:about="" xmlns:deblur="urn:deblur-app:1/"><deblur:recipe>{}</deblur:recipe>'
    '</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
)
_RECIPE = re.compile(rb"""<deblur:recipe>([^<]*)<|deblur:recipe=(?:"([^"]*)"|'([^']*)')""")
"""Other programs may rewrite the element as an attribute."""


def packet(recipe: str) -> bytes:
    """XMP that holds `recipe`."""
    return _PACKET.format(html.escape(recipe, quote=False)).encode()


def recipe_in(xmp: bytes | str | None) -> str | None:
    """The recipe in a packet, if there is one."""
    found = _RECIPE.search(xmp.encode() if isinstance(xmp, str) else xmp or b"")
    return html.unescape(b"".join(found.groups(b"")).decode()) if found else None
