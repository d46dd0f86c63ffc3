"""How the first release read an LHCO file, said in today's data options.

Runs before version 3 were read so, and so were those of version 3 with `reading: 1`:

- Momenta and masses were taken for GeV. Today their size decides, unless `unit` is given.
- A stored column with a derived name, such as mJJ, was hidden. Today `lhco.mJJ` says that the jets' value is meant.
- A file in the extended layout offered no derived names, so `mJ1` meant its column `mj1`.

Whether any of that matters depends on the files, so this is the one migration that looks into them.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from sigma_lightning.data.dijet_names import PREFIX, DijetNames
from sigma_lightning.data.loading import USUAL_COLUMNS
from sigma_lightning.data.source import as_list
from sigma_lightning.dijets.layout import find_layout, find_unit
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say_once, silence
from sigma_lightning.tables.formulas import quoted
from sigma_lightning.tables.names import normalized, regrouped
from sigma_lightning.tables.readers import ReadOptions, open_table

# Quoted text, a name in backticks, or a plain name that is not being defined.
_WORD = re.compile(r"""'[^']*'|"[^"]*"|`[^`]+`|(?<![\w.])[^\W\d][\w.]*+(?!\s*=(?!=))""")
_DEFINITION = re.compile(r"\s*[^\W\d]\w*\s*=(?!=)")


class _Files:
    """What the LHCO files among these hold. Any other file is read today as it was then.

    Attributes:
        unit_differs: Whether today's reader would take a file for something other than GeV.
        offered: The names that the first release knew in them.
        spellings: How a formula must now write each of those names that has changed its meaning.
    """

    def __init__(self, paths: Sequence[str], options: Mapping[str, Any]) -> None:
        self.unit_differs = False
        self.offered: set[str] = set()
        self.spellings: dict[str, str] = {}
        how = ReadOptions(options["key"], options["encoding"], options["decimal"], usual=USUAL_COLUMNS)
        for path in paths:
            with suppress(SigmaError), silence(), open_table(Path(path), how) as table:
                if (layout := find_layout(table)) is None:
                    continue
                self.offered.update(columns := [name.strip() for name in table.columns])
                if layout.extended:
                    self.spellings.update({name: name for name in columns})
                    continue
                names = DijetNames(table, layout, options.get("unit") or "GeV")
                self.offered.update(names.derived)
                self.spellings.update({name: PREFIX + name for name in names.conflicts})
                self.unit_differs |= not options.get("unit") and find_unit(table, layout) != "GeV"

    def meant(self, word: str) -> str | None:
        """The name that a word stood for. The exact spelling won, and otherwise case did not count."""
        alike = [name for name in self.offered if normalized(name) == normalized(word)]
        return word.strip() if word.strip() in alike else alike[0] if len(alike) == 1 else None

    def formula(self, text: str) -> str:
        def respelled(word: re.Match[str]) -> str:
            spelling = self.spellings.get(self.meant(word[0].strip("`")) or "")
            return word[0] if spelling in (None, word[0].strip("`")) else quoted(str(spelling))

        return text if text.strip() in self.offered - self.spellings.keys() else _WORD.sub(respelled, text)

    def column(self, text: str) -> str:
        """A mass or a feature must also keep its name, which checkpoints and templates have stored."""
        if name := self.meant(text):
            spelling = self.spellings.get(name, text)
            return f"{name} = {spelling}" if spelling == PREFIX + name else spelling
        formula = self.formula(text)
        return formula if formula == text or _DEFINITION.match(text) else f"`{text.strip()}` = {formula}"


def explicit_options(options: Mapping[str, Any], paths: Sequence[str]) -> dict[str, Any]:
    """Those of the data `options` that must change for these files to give the values that they gave then."""
    files = _Files(paths, options)
    changes: dict[str, Any] = {"unit": "GeV"} if files.unit_differs else {}
    for key in ("mass", "features"):
        texts = regrouped(as_list(options[key]) or [], lambda text: files.meant(text) is not None)
        if (columns := [files.column(text) for text in texts]) != texts:
            changes[key] = columns
    for key in ("label", "cut", "weight"):
        if (text := options.get(key)) and (formula := files.formula(text)) != text:
            changes[key] = formula
    if changes:
        spelled = ", ".join(f"data.{key} = {value!r}" for key, value in changes.items())
        say_once(f"These events keep the values that the run was fitted on. A new fit gets those with {spelled}.")
    return changes
