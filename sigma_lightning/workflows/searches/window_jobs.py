"""The file and the seed that every window's job has."""

import numpy as np

from sigma_lightning.data.window import Window

SCORES = "scores.npz"


def window_seed(seed: int, window: Window) -> int:
    """Windows get independent noise, and a window gets the same in every scan."""
    return int(np.random.SeedSequence([seed, *np.array(window.edges).view(np.uint32)]).generate_state(1)[0])
