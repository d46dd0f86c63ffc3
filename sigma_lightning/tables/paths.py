"""The files that a pattern, a folder, a URL or a list with commas stands for."""

import glob
import os
import re
from pathlib import Path

from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.names import listing, split_list
from sigma_lightning.tables.readers import is_table_name
from sigma_lightning.tables.readers.archives import SUFFIXES
from sigma_lightning.tables.remote import fetched, is_url


def split_key(given: str) -> tuple[str, str | None]:
    """Split a name such as file.root:tree into the file and the key. Any other name has no key."""
    found = re.fullmatch(r"(.+?\.\w+):([^:,]+)", given)
    is_split = found and is_table_name(found[1]) and not os.path.lexists(given)
    return (found[1], found[2]) if found and is_split else (given, None)


def files_of(given: str | Path) -> list[Path]:
    """The files that a name stands for, in sorted order.

    A file of exactly this name wins over any pattern. A name that matches nothing is returned, for the reader to
    refuse.
    """
    # Unlike the methods of Path, those of os.path do not raise on a name that cannot be looked up.
    text = os.path.expanduser(given)  # noqa: PTH111
    if os.path.isdir(text):  # noqa: PTH112
        return _in_folder(Path(text))
    if os.path.lexists(text) or "\0" in text:
        return [Path(text)]
    if is_url(text):
        _once_each([*map(Path, copies := fetched(text))])
        return list(copies.values())
    if glob.escape(text) != text and (found := sorted(glob.glob(text, recursive=True))):  # noqa: PTH207
        if files := [Path(name) for name in found if not os.path.isdir(name)]:  # noqa: PTH112
            _report(text, [name for name in found if os.path.isdir(name) and "**" not in text])  # noqa: PTH112
            return _once_each(files)
        return [file for name in found for file in _in_folder(Path(name))]
    if len(items := split_list(text)) > 1 and all(items):
        return [file for item in items for file in files_of(item)]
    if "*" in text or "?" in text:
        raise SigmaError(f"No file matches {text}. Check the name.")
    return [Path(text)]


def _in_folder(folder: Path) -> list[Path]:
    try:
        # Spark and Dask leave their records beside the data, in files such as _SUCCESS.
        entries = sorted(
            entry for entry in folder.iterdir() if not re.match(r"\.|_(SUCCESS|(common_)?metadata)$", entry.name)
        )
        parts = [entry for entry in entries if "=" in entry.name and entry.is_dir() and any(entry.iterdir())]
        tables = {entry for entry in entries if is_table_name(entry.name) and not entry.is_dir()}
    except OSError as error:
        raise SigmaError(f"Cannot read {folder}: {error.strerror}. Check the name and its permissions.") from error
    if parts and not tables:
        _report(str(folder), [entry.name for entry in entries if entry not in parts])
        return [file for part in parts for file in _in_folder(part)]
    if not tables:
        raise SigmaError(f"The folder {folder} holds no file that is named like a table. Name each file instead.")
    _report(str(folder), [entry.name for entry in entries if entry not in tables])
    return _once_each(sorted(tables))


def _once_each(files: list[Path]) -> list[Path]:
    """The files, after a check that none is a compressed copy of another."""
    present = set(files)
    if packed := [file for file in files if file.suffix.lower() in SUFFIXES and file.with_suffix("") in present]:
        raise SigmaError(f"{packed[0]} lies beside its unpacked copy, so events would count twice. Name only one kind.")
    return files


def _report(given: str, left_out: list[str]) -> None:
    if left_out:
        say(f"{given}: left out {listing(left_out, 5)}, as folders or as not named like a table.")
