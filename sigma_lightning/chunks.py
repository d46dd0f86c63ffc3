"""Long arrays in pieces, which bounds the memory and keeps each piece in the processor's cache."""


def chunks(count: int, size: int) -> list[slice]:
    """Slices of at most this `size` that cover so many rows."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
