"""The names of the interpolations and of the refits. Nothing here imports PyTorch."""

from typing import Literal

Method = Literal["polynomial", "context", "linear", "none"]
Refit = Literal["warm", "fresh"]
