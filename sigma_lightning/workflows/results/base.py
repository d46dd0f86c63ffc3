"""What all results share: their record, their tables, their figures, and how a notebook shows them.

matplotlib is imported only to draw.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import numpy as np
import yaml

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, digest, read_json
from sigma_lightning.migrations import figures as migrations
from sigma_lightning.report.figure_files import decoded, own_files, with_arrays
from sigma_lightning.report.table import Table, is_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Record = dict[str, Any]
Target: TypeAlias = "Axes | Sequence[Axes] | np.ndarray | None"
_LISTS_OF_VALUES = {
    "warnings",
    "notes",
    "files",
    "feature_names",
    "mass_fixing_features",
    "control_windows",
    "shown_names",
}  # if empty


class Result(dict[str, Any]):
    """The content of a result's JSON file, as a dictionary that also has tables and plots.

    It stands for its folder wherever a command takes one, as in `sl.export(result, "results/export")`.

    Attributes:
        path: The JSON file.

    Example:
        >>> result = sl.scan("runs/first", "results/scan", range=(3.3, 3.7), width=0.4, workers=1)
        >>> result["global_z"] == result.global_z, "spectrum" in result.figures
        (True, True)
    """

    COMMAND: ClassVar[str]
    FILE: ClassVar[str]
    FORMAT_VERSION: ClassVar[int] = 1
    _KEYS: ClassVar[set[str]]  # that every version has, and no other result
    _SHOWN: ClassVar[dict[str, str]] = {}  # in a notebook: the first of these tables that has rows, and its columns
    _FIRST_FIGURES: ClassVar[tuple[str, ...]] = ()

    def __init__(self, record: Record, path: Path) -> None:
        super().__init__(record)
        self.path = path.absolute()
        self._digest = digest(record)
        # Read now, since the next command in this folder replaces them.
        files = [file for file in own_files(self.folder) if file.suffix == ".json" and self._has_figure(file.stem)]
        self._figure_files = {file.stem: file.read_bytes() for file in sorted(files, key=lambda each: each.stem)}

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """This kind of result, from its folder or its JSON file."""
        path = Path(path) / cls.FILE if Path(path).is_dir() else Path(path)
        record = read_json(path, remedy := f"Run `{cls.COMMAND}` again to restore it.")
        check_format(record.get("format_version") if isinstance(record, dict) else None, cls.FORMAT_VERSION, path)
        if missing := cls._KEYS - record.keys():
            raise SigmaError(f"{path} is damaged: it has no `{min(missing)}`. {remedy}")
        return cls(record, path)

    @classmethod
    def is_kind_of(cls, record: Any) -> bool:
        return isinstance(record, dict) and record.keys() >= cls._KEYS

    @property
    def folder(self) -> Path:
        """The folder with all its files."""
        return self.path.parent

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def answer(self) -> str:
        """The result in a sentence or a few."""
        return str(self.get("answer", ""))

    @property
    def blind(self) -> bool:
        """Whether it has no real count or score."""
        return bool(self.get("blind"))

    def _beside(self, name: str) -> Path:
        """A further file of this result, as long as its folder still holds this result."""
        if self.path.name != self.FILE and self.FILE in {each.name for each in self.folder.iterdir()}:
            raise SigmaError(f"{self.folder / name} belongs to {self.FILE}, and not to {self.path.name}.")
        if not self.path.is_file() or digest(read_json(self.path, "Load it again.")) != self._digest:
            raise SigmaError(
                f"{self.path} has been replaced or removed, and {name} with it. Open it again with `load`."
            )
        return self.folder / name

    def _lists(self) -> dict[str, list[Record]]:
        return {key: value for key, value in self.items() if is_table(value) and key not in _LISTS_OF_VALUES}

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return [*self._lists()]

    def table(self, name: str) -> Table:
        """A list of the JSON file, as a table."""
        if name not in (lists := self._lists()):
            raise SigmaError(
                f"{self.path} has no table {name!r}: it is of another kind or an earlier release. "
                f"It has {', '.join(self.tables) or 'none'}."
            )
        return Table.of(lists[name])

    def _has_figure(self, name: str) -> bool:
        """Whether a figure in the folder is this result's."""
        return self.path.name == self.FILE and migrations.has_figure_files(self) and name != "calibration"

    def _figures_from_record(self) -> dict[str, Record]:
        """What can be drawn of a result that has no files of figures."""
        return {}

    @contextmanager
    def _damage(self) -> Iterator[None]:
        try:
            yield
        except (LookupError, TypeError, ValueError) as error:
            raise SigmaError(
                f"{self.path} or one of its figures is damaged ({error!r}). Run `{self.COMMAND}` again to restore it."
            ) from error

    @cached_property
    def figures(self) -> dict[str, Record]:
        """Each figure's numbers by its name, as in `figures/NAME.json`, with NumPy arrays in its series."""
        with self._damage():
            found = {name: decoded(text, self.folder, name) for name, text in self._figure_files.items()}
            if not found.keys() & self._FIRST_FIGURES:
                found = self._figures_from_record() | found
            for panel in (panel for figure in found.values() for panel in figure["panels"]):
                panel["series"] = {name: with_arrays(series) for name, series in panel["series"].items()}
        return {name: found[name] for name in (*self._FIRST_FIGURES, *found) if name in found}

    def _figure(self, name: str | None) -> Record:
        if (name := name or next(iter(self.figures), None)) not in self.figures:
            earlier = f" It has stored no numbers of others. Run `{self.COMMAND}` again for those."
            raise SigmaError(
                f"{self.path} has no figure{f' {name!r}' * bool(name)}. It has {', '.join(self.figures) or 'none'}."
                + earlier * (not self._figure_files and bool(self._FIRST_FIGURES))
            )
        return self.figures[name]

    def plot(self, name: str | None = None, ax: Target = None, *, panel: int | None = None) -> Axes:
        """Draw one of the `figures` from its stored numbers.

        Args:
            name: The figure. By default, the first.
            ax: The axes for its first panel, or a list of axes for several. They keep your own style. By default,
                all panels go into a new figure in the result's style.
            panel: The number of the panel to start from, counted from 0. Without `ax`, only that is drawn.

        Returns:
            The first axes.
        """
        from matplotlib.axes import Axes

        from sigma_lightning.report.redraw import draw_figure, draw_panel, hide_repeated
        from sigma_lightning.report.themes import theme

        if isinstance(name, Axes):
            raise SigmaError("`plot` takes a figure's name first. Write plot(ax=ax).")
        stored = self._figure(name)
        if not 0 <= (panel or 0) < len(stored["panels"]):
            raise SigmaError(f"That figure has the panels 0 to {len(stored['panels']) - 1}, and no panel {panel}.")
        if ax is None:
            from matplotlib import pyplot

            figure = pyplot.figure(layout="constrained")  # outside the theme, which would undo a notebook's setup
            with theme(stored.get("style"), lasting=True), self._damage():
                return draw_figure(figure, stored, panel)[0]
        all_axes, panels = np.ravel(np.array(ax, object)).tolist(), stored["panels"][panel:]
        if not 0 < len(all_axes) <= len(panels) or not all(isinstance(each, Axes) for each in all_axes):
            raise SigmaError(f"`ax` takes matplotlib axes, one for each of at most {len(panels)} panel(s).")
        with self._damage():
            for axes, own in zip(all_axes, panels, strict=False):
                draw_panel(axes, own)
            hide_repeated(all_axes, stored if len(all_axes) == len(stored["panels"]) else {})
        if stamp := stored.get("stamp"):
            all_axes[0].set_title(stamp, loc="right")
        return all_axes[0]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} in {self.folder}{self.answer and ': '}{self.answer}>"

    def _repr_html_(self) -> str:
        from sigma_lightning.report.page import Page, in_notebook

        page = Page("", "")
        page.heading(f"{self.COMMAND}: {self.folder}")
        page.text(self.answer)
        for name in [name for name in self._SHOWN if name in self.tables and self.get(name)][:1]:
            table = self.table(name)
            table[[column for column in self._SHOWN[name].split() if column in table] or table.columns].add_to(page)
        for stored in [*self.figures.values()][:1]:
            with self._damage():
                page.stored_figure(stored)
        page.text(f"Tables: {', '.join(self.tables) or 'none'}. Figures: {', '.join(self.figures) or 'none'}.")
        return in_notebook(page)


for _dumper in (yaml.SafeDumper, yaml.Dumper):  # they know a dictionary, but none of its subclasses
    yaml.add_multi_representer(Result, _dumper.represent_dict, _dumper)
