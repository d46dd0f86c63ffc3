"""Column names as people type them: how they are compared, split from a list, suggested and shown."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

_PIECE = re.compile(r"""`[^`]*`|'[^']*'|"[^"]*"|.""", re.DOTALL)
_LIKENESS, _MOST_SUGGESTED = 0.6, 5


def normalized(name: str) -> str:
    """A name without the differences that do not count: case, surrounding space and Unicode form."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def listing(names: Iterable[str], limit: int = 60) -> str:
    """Names for a message, cut short after `limit`. A name that would not print plainly is quoted."""
    shown = [name if name and name.isprintable() and len(name) <= 60 else repr(name[:60]) for name in names]
    return ", ".join(shown[:limit]) + (f" and {len(shown) - limit:,} more" if len(shown) > limit else "")


def _depth(text: str) -> int:
    """How many brackets are left open."""
    return sum((piece in "([") - (piece in ")]") for piece in _PIECE.findall(text))


def split_list(text: str) -> list[str]:
    """`a,b` or `[a,b]` as its items. A comma within brackets, backticks or quotes belongs to an item."""
    text = text.strip()
    items, depth = [""], 0
    for piece in _PIECE.findall(text[1:-1] if text.startswith("[") and text.endswith("]") else text):
        depth += (piece in "([") - (piece in ")]")
        if piece == "," and depth == 0:
            items.append("")
        else:
            items[-1] += piece
    return [_unquoted(item.strip()) for item in items]


def _unquoted(item: str) -> str:
    return item[1:-1] if item[:1] in ("'", '"') and len(item) > 1 and len(_PIECE.findall(item)) == 1 else item


def regrouped(items: Sequence[str], is_name: Callable[[str], bool]) -> list[str]:
    """A list with one item for each name or formula. YAML cuts `[hypot(a,b)]` in two, and leaves `a,b` whole."""
    joined: list[str] = []
    for item in items:
        if joined and _depth(joined[-1]) > 0 and not is_name(joined[-1]):
            joined[-1] += f",{item}"
        else:
            joined.append(item)
    return [part for item in joined for part in ([item] if is_name(item) else split_list(item))]


def closest(name: str, names: Sequence[str]) -> list[str]:
    """The names that a mistyped one resembles, the likeliest first."""
    spellings = {normalized(each): each for each in names}
    return [
        spellings[each] for each in difflib.get_close_matches(normalized(name), spellings, _MOST_SUGGESTED, _LIKENESS)
    ]
