"""Tensors in and out of `soap.c`. On small layers, PyTorch takes longer to start its operations than to do them."""

import ctypes
from typing import Any

import torch
from torch import Tensor

from sigma_lightning.thresholds import THRESHOLDS

_TRAINING = THRESHOLDS.training
_LONGEST_SIDE = 144  # of a layer, and a multiple of 16. With larger ones PyTorch does well


class _Stack(ctypes.Structure):
    SIZES = "layers", "rows", "columns", "parts"
    ARRAYS = "widths", "weights", "gradients", "mean", "square", "left", "right", "left_covariance", "right_covariance"
    NUMBERS = "rate", "shrinkage", "correction", "momentum", "variance_decay", "covariance_decay"
    _fields_ = (
        *((name, ctypes.c_ssize_t) for name in SIZES),
        *((name, ctypes.c_void_p) for name in (*ARRAYS, "scratch")),
        *((name, ctypes.c_float) for name in NUMBERS),
    )


def _held(state: dict[str, Any]) -> list[Tensor]:
    return [state[name].mT if name in ("left", "right") else state[name] for name in _Stack.ARRAYS[3:]]


def suits(group: dict[str, Any], state: dict[str, Any], gradients: list[Tensor]) -> bool:
    """Whether this group of `Soap` has small layers, in memory as the C file reads it."""
    (layers, rows, columns), weights = state["mean"].shape, group["params"]
    if max(rows, columns) > _LONGEST_SIDE or sum(map(Tensor.numel, weights)) != layers * rows * columns:
        return False
    tensors = *weights, *gradients, *_held(state)
    return all(each.is_cpu and each.dtype is torch.float32 and each.is_contiguous() for each in tensors)


def step(
    library: ctypes.CDLL, group: dict[str, Any], state: dict[str, Any], gradients: list[Tensor], correction: float
) -> None:
    """Update the weights and the state of a group that `suits`."""
    weights, parts, (layers, rows, columns) = group["params"], group["per_layer"], state["mean"].shape
    widths = (ctypes.c_ssize_t * parts)(*(each.numel() // rows for each in weights[:parts]))
    tables = [(ctypes.c_void_p * len(each))(*map(Tensor.data_ptr, each)) for each in (weights, gradients)]
    scratch = weights[0].new_empty(4 * _LONGEST_SIDE**2)
    arrays = *map(ctypes.addressof, (widths, *tables)), *map(Tensor.data_ptr, (*_held(state), scratch))
    rates = group["lr"], 1 - group["lr"] * group["weight_decay"], correction
    decays = _TRAINING.momentum, _TRAINING.variance_decay, _TRAINING.covariance_decay
    library.step(ctypes.byref(_Stack(layers, rows, columns, parts, *arrays, *rates, *decays)))
