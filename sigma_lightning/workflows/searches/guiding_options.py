"""The options of `scan` that ask for a guided search."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from sigma_lightning.data.locations import as_names
from sigma_lightning.errors import SigmaError
from sigma_lightning.progress import say
from sigma_lightning.tables.names import split_list


@dataclass(frozen=True)
class GuidingOptions:
    """They have the names of `scan`'s arguments. Without `signals` there is no guided search."""

    signals: list[str] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)
    signal_weight: str | None = None

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """Those among a finished scan's arguments."""
        return cls(arguments.get("signals", []), arguments.get("parameters", []), arguments.get("signal_weight"))

    def changed(
        self, signals: Any, parameters: Any, weight: str | None, has_run: bool, blind: bool
    ) -> "GuidingOptions":
        """The options that are given, and else these. Other signals take none of these."""
        own = self if signals is None else GuidingOptions(as_names(signals))
        if signals is not None and not own.signals:
            raise SigmaError("--signals names no file. Give one, or leave it out.")
        if not own.signals and (parameters is not None or weight is not None):
            raise SigmaError(f"--{'signal_weight' if weight else 'parameters'} needs --signals. Give those too.")
        if own.signals and (blind or not has_run):
            if signals is None:
                say(f"This scan {'is blind' if blind else 'has no run'}, so it leaves out the guided search of --like.")
                return GuidingOptions()
            raise SigmaError(
                "A guided search cannot be blind. Scan blind without --signals, and add them when you unblind."
                if has_run
                else "--signals needs a --run, which fixes the features. Make one with `fit`."
            )
        texts = own.parameters if parameters is None else np.ravel(parameters).tolist()
        names = dict.fromkeys(name for text in texts for name in split_list(str(text)))
        return GuidingOptions(own.signals, list(names), own.signal_weight if weight is None else weight)
