"""Spell out the signs that a terminal's encoding lacks, as it does on Windows once output is piped or redirected."""

import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

_SIGNS = {
    "−": "-", "–": "-", "—": "-", "·": "*", "⋅": "*", "∗": "*", "×": "x", "÷": "/", "⁄": "/", "±": "+/-",
    "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "→": "->", "‖": "||", "‘": "'", "’": "'", "′": "'", "“": '"', "”": '"',
    "∂": "d", "√": "sqrt", "∞": "infinity", "∫": "integral", "∇": "grad", "∈": "in", "°": "deg",
    "λ": "lambda", "Λ": "Lambda", "ł": "l", "Ł": "L", "ɑ": "alpha",  # ᵅ is a raised Latin alpha
}  # fmt: skip
# A run of raised or lowered signs is spelled as a whole, or Windows-1252 would give 10¹^0.
_FOREIGN = re.compile(r"(?P<raised>[⁰¹²³⁴-⁾ⁱⁿʰ-ʸˡ-ˣᴬ-ᵡᶛ-ᶿ]+)|(?P<lowered>[₀-₎ₐ-ₜᵢ-ᵪⱼ]+)|[^\0-\x7f]")


@contextmanager
def readable_output() -> Iterator[None]:
    with redirect_stdout(_spelling(sys.stdout)), redirect_stderr(_spelling(sys.stderr)):
        yield


def _spelling(stream: TextIO) -> TextIO:
    return cast(TextIO, _Spelling(stream)) if getattr(stream, "encoding", None) else stream


class _Spelling:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._stream.write(_FOREIGN.sub(self._fitted, text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _fitted(self, match: re.Match[str]) -> str:
        try:
            # The bytes of a file's name pass as they are, where the stream lets them.
            match[0].encode(self._stream.encoding, "surrogateescape" if self.errors == "surrogateescape" else "strict")
        except UnicodeEncodeError:
            return _spelled(match)
        return match[0]


def _spelled(match: re.Match[str]) -> str:
    parts = unicodedata.normalize("NFKD", match[0])
    word = "".join(_in_ascii(part) for part in parts if not unicodedata.combining(part))
    word = _SIGNS.get(match[0], word)  # ≠ would come apart into = and a stroke
    if match["raised"]:
        word = f"^{word}"
    elif match["lowered"] and not word.isdigit():
        word = f"_{word}"
    following = match.string[match.end() : match.end() + 1]
    runs_on = following.isalpha() and unicodedata.category(following) != "Lm"  # which is raised or lowered
    return word + " " * (runs_on and len(word) > 1 and word[-1].isalpha() and "\\" not in word)


def _in_ascii(sign: str) -> str:
    if sign.isascii() or sign in _SIGNS:
        return _SIGNS.get(sign, sign)
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(sign, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    return sign.encode("ascii", "backslashreplace").decode()
