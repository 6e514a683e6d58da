"""Somebody's text as safe markup: paragraphs, $mathematics$, **bold** and *emphasis*. All else stays text."""

import re
from html import escape

from fracheat.layouts.elements.mathml import mathml

_MATH = re.compile(r"(?<!\\)(\$\$?)(.+?)(?<!\\)\1", re.DOTALL)


def prose(text: str) -> str:
    return "".join(f"<p>{_paragraph(part)}</p>" for part in re.split(r"\n\s*\n", text.strip()))


def _paragraph(text: str) -> str:
    formulas: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        formulas.append(_math(match[2], display=match[1] == "$$"))
        return "\0"

    markup = escape(_MATH.sub(set_aside, text.replace("\0", "")).replace(r"\$", "$"))
    markup = re.sub(r"\*\*([^*]+)\*\*", r"<strong>\1</strong>", markup)
    markup = re.sub(r"(?<![\w*)])\*([^*\s][^*<>]*)\*(?!\w)", r"<em>\1</em>", markup)
    return re.sub("\0", lambda _: formulas.pop(0), markup)


def _math(latex: str, display: bool) -> str:
    try:
        return mathml(latex, display)
    except Exception:  # the converter's errors share no base class
        return f"<code>{escape(latex)}</code>"
