"""Text from bytes, as editors and spreadsheets save it."""

import codecs
import re

from fracheat.solver.ground.errors import ProblemError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(content: bytes, lenient: bool = False) -> str:
    """With plain newlines. A byte that is not UTF-8 becomes a lone surrogate, for the caller to judge.

    `lenient` reads such a file as Windows-1252 instead, which is safe where only digits count.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and (content[::2].count(0) > len(content) / 3) != (content[1::2].count(0) > len(content) / 3):
        encoding = "utf-16-be" if content[::2].count(0) > len(content) / 3 else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding:
            line = content[: error.start].count(b"\n") + 1
            raise ProblemError(
                "file", f"line {line} is not valid {encoding[:6].upper()}; save the file as UTF-8"
            ) from None
        content = content.removeprefix(codecs.BOM_UTF8)
        text = content.decode("cp1252", "replace") if lenient else content.decode("utf-8", "surrogateescape")
    if "\0" in text:
        raise ProblemError("file", "is not UTF-8 text; save the file as UTF-8")
    return re.sub(r"\r+\n?", "\n", text.removesuffix("\x1a"))
