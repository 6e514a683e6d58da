"""Text from bytes, as editors and spreadsheets save it."""

import codecs
import re

from fracheat.solver.errors import ProblemError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(content: bytes, lenient: bool = False) -> str:
    """With plain newlines. `lenient` reads what is not UTF-8 as Windows-1252, which is safe where only digits count."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and (content[::2].count(0) > len(content) / 3) != (content[1::2].count(0) > len(content) / 3):
        encoding = "utf-16-be" if content[::2].count(0) > len(content) / 3 else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding or not lenient:
            line = content[: error.start].count(b"\n") + 1
            raise ProblemError("file", f"line {line} is not valid UTF-8; save the file as UTF-8") from None
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ProblemError("file", "is not UTF-8 text; save the file as UTF-8")
    return re.sub(r"\r+\n?", "\n", text.removesuffix("\x1a"))
