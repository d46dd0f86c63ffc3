"""The names of the interpolations. Nothing here imports PyTorch."""

from typing import Literal

Method = Literal["polynomial", "context", "linear", "none"]
