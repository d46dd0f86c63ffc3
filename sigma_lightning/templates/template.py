"""A background template and its file."""

import io
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import check_format, write_bytes
from sigma_lightning.tables.readers.hdf5 import open_hdf5

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Template:
    """Background events for one window, in physical units.

    Example:
        >>> sl.Interpolator("runs/first").template((3.3, 3.7), n_samples=100).save("template.h5")
        >>> template = sl.Template.load("template.h5")
        >>> len(template), template.mass_names, template.method
        (100, ('mJJ',), 'polynomial')

    Attributes:
        mass: (n, k) float64.
        features: (n, d) float32.
        mass_names: The k names.
        feature_names: The d names.
        window: The signal region.
        method: The interpolation that made it.
        provenance: The model's identity, the checkpoints, the seed, the anchors and the solver.
    """

    mass: np.ndarray
    features: np.ndarray
    mass_names: tuple[str, ...]
    feature_names: tuple[str, ...]
    window: Window
    method: str
    provenance: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.mass)

    def save(self, path: str | Path) -> None:
        """Write an HDF5 file, whole or not at all."""
        buffer = io.BytesIO()  # HDF5 can crash on a full disk, so it writes to memory
        with h5py.File(buffer, "w") as file:
            file.create_dataset("mass", data=self.mass, fletcher32=True)
            file.create_dataset("features", data=self.features, fletcher32=True)
            file.attrs.update(
                format_version=FORMAT_VERSION,
                mass_names=list(self.mass_names),
                feature_names=list(self.feature_names),
                window=self.window.edges,
                method=self.method,
                provenance=json.dumps(self.provenance),
            )
        write_bytes(path, buffer.getbuffer())

    @classmethod
    def load(cls, path: str | Path) -> "Template":
        """Read a file of `save` or of the `predict` command."""
        if not Path(path).is_file():
            raise SigmaError(f"The template {path} does not exist. Write it with `predict --out {path}`.")
        try:
            with open_hdf5(path) as file:
                check_format(file.attrs["format_version"], FORMAT_VERSION, path)
                return cls(
                    file["mass"][:],
                    file["features"][:],
                    tuple(file.attrs["mass_names"]),
                    tuple(file.attrs["feature_names"]),
                    Window(*file.attrs["window"]),
                    file.attrs["method"],
                    json.loads(file.attrs["provenance"]),
                )
        except (OSError, KeyError, ValueError) as error:
            raise SigmaError(f"{path} is damaged or is not a template ({error}). Write it with `predict`.") from error


LazyTemplate = Callable[[], Template]


def is_template(path: Path) -> bool:
    try:
        with open_hdf5(path) as file:
            return {"format_version", "window", "method"} <= file.attrs.keys()
    except OSError:
        return False
