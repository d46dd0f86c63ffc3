"""An option that is a function of the mass: a number, a percentage, or a formula."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.formulas import Compute, Formula


@dataclass(frozen=True)
class _MassNames:
    """Each mass has its own name. A single one is also `m`, `M` or `mass`. `remedy` says what the `option` takes."""

    names: Sequence[str]
    option: str
    remedy: str

    def has(self, name: str) -> bool:
        return name in self.names or (len(self.names) == 1 and name in ("m", "M", "mass"))

    def value(self, name: str, kind: str = "numbers", element: int | None = None) -> Compute:
        if not self.has(name) or kind == "texts" or element is not None:
            raise SigmaError(
                f"{self.option} names {name}, and may name only the mass, {', '.join(self.names)}. {self.remedy}"
            )
        return lambda mass: mass[:, self.names.index(name) if name in self.names else 0]


def at_masses(formula: Formula, names: Sequence[str], mass: np.ndarray, remedy: str) -> np.ndarray:
    """A formula's value at each of the masses (n, k), which have these `names`."""
    return formula.bind(_MassNames(names, formula.option, remedy))(mass) * np.ones(len(mass))
