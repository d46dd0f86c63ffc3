"""Bytes as text."""

import io
import re
from pathlib import Path
from typing import IO

from charset_normalizer import from_bytes

from sigma_lightning.errors import SigmaError

UNDECODED = re.compile("[\udc80-\udcff]")  # how a byte that is not Unicode is kept
START = 2**16  # bytes that show an encoding

# Among code pages the library guesses wrongly, even for UTF-8, since a table has too few words.
_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
_MOST_BYTES = 2**24


def as_text(file: IO[bytes], start: bytes, encoding: str | None = None) -> io.TextIOWrapper:
    """A binary file as text, with any line ends translated. A byte-order mark at its `start` overrides `encoding`."""
    found = from_bytes(start, cp_isolation=_UNICODE).best()
    codec = found.encoding if found and (found.bom or not encoding) else encoding or "utf_8"
    return io.TextIOWrapper(file, codec, "surrogateescape")


def read_text(path: str | Path) -> str:
    """The text of a configuration file. Only its comments may be in a code page, and they lose such characters."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        text = as_text(io.BytesIO(content), content[:START]).read().lstrip("\ufeff")
    except OSError as error:
        raise SigmaError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from error
    except UnicodeError as error:
        raise SigmaError(f"{path} is cut off, or is not valid {error.args[0]}. Save it as UTF-8.") from error
    if "\0" in text or len(content) > _MOST_BYTES:
        raise SigmaError(f"{path} is a binary file, or too large for a configuration. Give a YAML file in UTF-8.")
    text = re.sub(
        r"(?<!\S)#.*",
        lambda comment: comment[0] if re.search("['\"]$", comment[0]) else UNDECODED.sub("?", comment[0]),
        text,
    )
    if found := UNDECODED.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise SigmaError(f"{path}, line {line}, has characters in an unknown code page. Save the file as UTF-8.")
    return text
