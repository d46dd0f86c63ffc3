"""An array that is filled chunk by chunk, and never takes its memory twice."""

import numpy as np

_MOST_ROWS = 2**24  # that are reserved at once


class GrowingArray:
    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []
        self._free = 0  # rows at the end of the last part

    def _trim(self) -> None:
        if self._parts:
            self._parts[-1].resize((len(self._parts[-1]) - self._free, *self._parts[-1].shape[1:]), refcheck=False)
        self._free = 0

    def add(self, chunk: np.ndarray, expected: int) -> None:
        """Append a chunk. About `expected` rows are still to come, these included. Memory is taken only as they do."""
        if len(chunk) > self._free or not self._parts:
            self._trim()
            self._free = max(len(chunk), min(expected, _MOST_ROWS))
            self._parts.append(np.empty((self._free, *chunk.shape[1:]), chunk.dtype))
        start = len(self._parts[-1]) - self._free
        self._parts[-1][start : start + len(chunk)] = chunk
        self._free -= len(chunk)

    def whole(self) -> np.ndarray:
        """All rows as one array."""
        self._trim()
        if len(parts := self._parts) > 1:
            found = np.empty((stop := sum(map(len, parts)), *parts[0].shape[1:]), parts[0].dtype)
            while parts:
                part = parts.pop()
                found[stop - len(part) : stop], stop = part, stop - len(part)
            parts.append(found)
        return parts[0]
