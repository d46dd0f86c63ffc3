"""Text files in the encodings and line ends that editors and spreadsheets write."""

import codecs
import re
from pathlib import Path

import yaml

from sigma_lightning.errors import SigmaError

MAX_TEXT_BYTES = 16 * 2**20

# Python's `surrogateescape` handler keeps each byte that is not UTF-8 as one of these characters.
UNDECODED = re.compile("[\udc80-\udcff]")

# The little-endian UTF-32 mark begins with the UTF-16 one, so it has to be tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def choose_encoding(head: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The codec and error handler for a file that starts with `head`.

    A byte-order mark decides, then `encoding`, then the zero bytes of UTF-16 and UTF-32. Anything else is UTF-8, with
    foreign bytes kept as `UNDECODED` characters so that the caller can judge whether they matter.
    """
    if encoding is not None:
        try:
            "a".encode(encoding)
        except (LookupError, ValueError) as error:
            raise SigmaError(
                f"{encoding!r} is not a known text encoding. Use a name such as utf-8, cp1252 or shift_jis."
            ) from error
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name, "strict"
    if head.startswith(codecs.BOM_UTF8):
        return "utf-8", "surrogateescape"
    wide = _wide_encoding(head[:4096])
    if encoding is not None and not (wide and wide.startswith(codecs.lookup(encoding).name)):
        return encoding, "strict"
    return (wide, "strict") if wide else ("utf-8", "surrogateescape")


def _wide_encoding(head: bytes) -> str | None:
    """Recognise unmarked UTF-16 or UTF-32 as the reading that gives most ASCII and no zero character."""
    if b"\0" not in head:
        return None
    counts = {}
    for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = head.decode(name, "ignore")
        plain = sum(character.isascii() for character in text)
        if "\0" not in text and plain * 16 > len(head):
            counts[name] = plain
    return max(counts, key=counts.__getitem__, default=None)


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """Read a YAML file as text without a byte-order mark and with "\\n" line ends.

    Bytes of an unknown code page are accepted in comments, where they come back as U+FFFD.
    """
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise SigmaError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from error
    if len(content) > MAX_TEXT_BYTES:
        raise SigmaError(f"{path} is over {MAX_TEXT_BYTES >> 20} MB, too large for a configuration. Check the path.")
    codec, errors = choose_encoding(content, encoding)
    try:
        text = _tidy(content.decode(codec, errors))
    except UnicodeDecodeError as error:
        line = _tidy(content[: error.start].decode(codec, "replace")).count("\n") + 1
        raise SigmaError(
            f"{path}, line {line}, is not valid {codec}: the file is cut off or in another encoding. Save it as UTF-8."
        ) from error
    if "\0" in text:
        raise SigmaError(f"{path} is a binary file, not text. Give a YAML file.")
    if (line_number := _first_foreign_line(text)) is not None:
        shown = UNDECODED.sub("?", text.split("\n")[line_number - 1].strip()[:80])
        raise SigmaError(
            f"{path}, line {line_number}, has characters in an unknown code page: {shown!r}. Save the file as UTF-8."
        )
    return UNDECODED.sub("\ufffd", text)


def _tidy(text: str) -> str:
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _first_foreign_line(text: str) -> int | None:
    """The first line with an undecoded byte outside a comment."""
    found = UNDECODED.search(text)
    if found is None:
        return None
    try:
        for token in yaml.scan(UNDECODED.sub("\ufffd", text), yaml.SafeLoader):
            inside = UNDECODED.search(text, token.start_mark.index, token.end_mark.index)
            if inside and "\ufffd" in str(getattr(token, "value", "")):
                return text.count("\n", 0, inside.start()) + 1
    except yaml.YAMLError:
        return text.count("\n", 0, found.start()) + 1
    return None
