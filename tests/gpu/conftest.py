import pytest
import torch


@pytest.fixture(autouse=True, scope="session")
def gpu():
    if not torch.cuda.is_available():
        pytest.exit("PyTorch sees no CUDA device. Run `make test-gpu` on a machine that has one.", 1)
