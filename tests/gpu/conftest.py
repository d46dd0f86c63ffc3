import pytest
import torch


def pytest_configure():
    if not torch.cuda.is_available():
        raise pytest.UsageError("PyTorch sees no CUDA device. Run `make test-gpu` on a machine that has one.")
