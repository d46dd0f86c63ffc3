"""CUDA graphs. A step has hundreds of small kernels, and a GPU runs them much faster than Python can launch them."""

import gc
from collections.abc import Callable, Iterable, Sequence

import torch
from torch import Tensor

Function = Callable[..., Sequence[Tensor]]


def record(work: Callable[[], Sequence[Tensor]], device: torch.device) -> Callable[[], Sequence[Tensor]]:
    """Note the kernels of `work` without running them. Each call of the result runs them, into the same outputs."""
    graph, collects = torch.cuda.CUDAGraph(), gc.isenabled()
    gc.disable()  # freeing an older graph would spoil this one
    try:
        # `thread_local` lets NCCL's watchdog go on. With a stream of its own, no other graph shares its workspace.
        with torch.cuda.graph(graph, stream=torch.cuda.Stream(device), capture_error_mode="thread_local"):
            outputs = work()
    finally:
        if collects:
            gc.enable()

    def replay() -> Sequence[Tensor]:
        graph.replay()
        return outputs

    return replay


class Replayed:
    """A function of tensors that on a GPU runs plainly once, and from then on as one graph.

    It must not wait for the device, and may change tensors only in place. Each call overwrites the last one's results.
    """

    def __init__(self, function: Function) -> None:
        self._function = function
        self._key: object = None
        self._inputs: list[Tensor] = []
        self._replay: Callable[[], Sequence[Tensor]] | None = None

    def __call__(self, inputs: Sequence[Tensor], held: Iterable[Tensor], settings: object = None) -> Sequence[Tensor]:
        """The function of the `inputs`.

        Args:
            inputs: Its arguments.
            held: The other tensors that it uses. If one is replaced, it starts afresh.
            settings: Whatever else decides its kernels. If that changes, it starts afresh too.
        """
        if (device := inputs[0].device).type != "cuda":
            return self._function(*inputs)
        key = settings, [(each.shape, each.dtype) for each in inputs], [each.data_ptr() for each in held]
        if key != self._key:  # the plain call also loads the libraries, which a recording cannot
            self._key, self._replay = key, None
            return self._function(*inputs)
        if self._replay is None:
            own = self._inputs = [each.clone(memory_format=torch.contiguous_format) for each in inputs]
            self._replay = record(lambda: self._function(*own), device)
        torch._foreach_copy_(self._inputs, list(inputs))
        return self._replay()
