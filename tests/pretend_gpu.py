"""A GPU that is not there.

Every number stays in the computer's memory, but a storage that would be on `cuda:0` is marked so, and reports that
device. Each operation is then checked against the rules that a real device enforces. This finds tensors in the wrong
place; it says nothing of CUDA's kernels, rounding, memory or speed.
"""

import traceback
from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from unittest import mock

import torch
from lightning.pytorch.accelerators import CUDAAccelerator
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from sigma_lightning.flow import graphs

GPU = torch.device("cuda", 0)
_MARK = "is_on_pretend_gpu"
_READS_A_VALUE = {"_local_scalar_dense", "item", "is_nonzero", "nonzero", "equal"}
_INDEXES = {"index", "index_put", "index_put_", "_index_put_impl_"}  # a device tensor may be indexed from the host


@dataclass
class Log:
    """Counts by kind and place. A wait is anything for which the host would stand still until the device is done."""

    faults: Counter = field(default_factory=Counter)
    waits: Counter = field(default_factory=Counter)
    operations: int = 0
    replays: int = 0

    def fault(self, kind):
        self.faults[f"{kind} in {_place()}"] += 1

    def wait(self):
        self.waits[_place()] += 1


def _place():
    """The innermost function of the package that is running."""
    for frame, _ in traceback.walk_stack(None):
        if "sigma_lightning" in Path(frame.f_code.co_filename).parts:
            return frame.f_code.co_qualname
    return "another library"


def _tensors(*nested):
    return [leaf for leaf in tree_leaves(nested) if isinstance(leaf, Tensor)]


def on_gpu(tensor):
    with torch._C.DisableTorchFunction():
        return getattr(tensor.untyped_storage(), _MARK, False)


def _put(result, there, log):
    with torch._C.DisableTorchFunction():
        for tensor in _tensors(result):
            setattr(tensor.untyped_storage(), _MARK, there)
            if there and tensor.dtype == torch.float64:  # Apple's GPUs have none, and most others are slow at it
                log.fault("float64")
    return result


class _Kernels(TorchDispatchMode):
    """Sees every kernel, those of the backward pass too. A result is where its inputs are."""

    def __init__(self, log):
        super().__init__()
        self.log = log

    def __torch_dispatch__(self, kernel, types, args=(), kwargs=None):
        result, name = kernel(*args, **kwargs or {}), kernel.overloadpacket.__name__
        inputs = _tensors(args, kwargs)
        if not any(map(on_gpu, inputs)):
            return result
        self.log.operations += 1
        if name in _READS_A_VALUE:
            self.log.wait()
        if name == "copy_":  # the one kernel that crosses between devices
            return result
        if name in _INDEXES and on_gpu(args[0]):
            inputs = _tensors(args[0], args[2:])
        if any(tensor.ndim and not on_gpu(tensor) for tensor in inputs):
            self.log.fault(f"mixed devices at {name}")
        return _put(result, True, self.log)


class _Python(TorchFunctionMode):
    """Sees the calls that name a device, ask for one, or leave it."""

    def __init__(self, log):
        super().__init__()
        self.log = log

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs = dict(kwargs or {})
        from_gpu = bool(args) and isinstance(args[0], Tensor) and on_gpu(args[0])
        if from_gpu and function == Tensor.device.__get__:
            return GPU
        if from_gpu and function in (Tensor.numpy, Tensor.__array__):
            self.log.fault("NumPy")
        if from_gpu and function is Tensor.tolist:
            self.log.wait()
        if function is Tensor.cpu:
            return self._move(args[0], False, None)
        if function is Tensor.to:
            return self._move(args[0], *self._target(args, kwargs))
        if kwargs.get("device") is None:
            result = function(*args, **kwargs)
            return _put(result, True, self.log) if from_gpu and function is Tensor.new_tensor else result
        there = torch.device(kwargs.pop("device")).type == "cuda"
        result = function(*args, **kwargs, device="cpu")
        if args and result is args[0]:  # as_tensor
            return self._move(result, there, None)
        return _put(result, there, self.log)

    @staticmethod
    def _target(args, kwargs):
        tensor, *rest = args
        if rest and isinstance(rest[0], Tensor):
            return on_gpu(rest[0]), rest[0].dtype
        kwargs.pop("copy", None)
        device, dtype = torch._C._nn._parse_to(*rest, **kwargs)[:2]
        return on_gpu(tensor) if device is None else device.type == "cuda", dtype

    def _move(self, tensor, there, dtype):
        if there == on_gpu(tensor):
            return tensor.to(dtype or tensor.dtype)
        if not there:
            self.log.wait()
        return _put(tensor.to(dtype or tensor.dtype, copy=True), there, self.log)


def _recorded(log, work, device):
    """Stands in for a CUDA graph, which may not wait for the device. Unlike a real one, it runs the Python."""

    def replay():
        waits, outputs = log.waits.total(), work()
        log.replays += 1
        if log.waits.total() > waits:
            log.fault("a wait within a graph")
        return outputs

    return replay


@contextmanager
def pretend_gpu():
    """Within the block this thread has one CUDA device. Yields the `Log`."""
    log = Log()
    answers = {"is_available": True, "device_count": 1, "get_rng_state_all": [], "set_rng_state_all": None}
    answers["is_current_stream_capturing"] = False  # optimisers ask, where PyTorch is built with CUDA
    with ExitStack() as stack:
        for name, answer in answers.items():
            stack.enter_context(mock.patch.object(torch.cuda, name, lambda *args, answer=answer: answer))
        for name in ("setup_device", "teardown"):
            stack.enter_context(mock.patch.object(CUDAAccelerator, name))
        stack.enter_context(mock.patch.object(graphs, "record", partial(_recorded, log)))
        stack.enter_context(_Kernels(log))
        stack.enter_context(_Python(log))
        yield log
