"""LaTeX as MathML that is safe to put into the page, whoever wrote it."""

from functools import lru_cache
from html import escape, unescape
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

_TAGS = "math mi mn mo mtext mspace mrow mfrac msqrt mroot mstyle mpadded mphantom msub msup msubsup munder mover"
_TAGS += " munderover mtable mtr mtd"
_ATTRIBUTES = "display displaystyle mathvariant stretchy fence form accent movablelimits linethickness width"
_ATTRIBUTES += " minsize maxsize lspace rspace columnalign"


@lru_cache(maxsize=256)
def mathml(latex: str, display: bool = False) -> str:
    return _markup(convert_to_element(latex, display="block" if display else "inline"), "")


def _text(element: Element) -> str:
    return unescape(element.text or "")


def _markup(element: Element, before: str) -> str:
    """The converter passes \\text and \\href through as they are, so its tree is written out here, escaped."""
    tag, text = element.tag if element.tag in _TAGS.split() else "mrow", _text(element)
    kept = {name: value for name, value in element.attrib.items() if name in _ATTRIBUTES.split()}
    if text in ("Γ", "Δ", "Φ", "∇"):
        kept["mathvariant"] = "normal"
    elif text == "/":
        kept |= {"lspace": "0.1em", "rspace": "0.1em"}
    elif text == "−" and (before in ("=", "(", "[", ",") or not before):
        kept["form"] = "prefix"  # browsers would space it as a subtraction
    attributes = "".join(f' {name}="{escape(value)}"' for name, value in kept.items())
    earlier = ["", *(_text(child) or child.tag for child in element)]
    return f"<{tag}{attributes}>{escape(text)}{''.join(map(_markup, element, earlier))}</{tag}>"
