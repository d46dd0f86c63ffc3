"""Column names from a pickle, without unpickling: the opcodes are read as data, and nothing is imported or called."""

import pickletools
from typing import Any

_LITERALS = ("UNICODE", "STRING", "INT", "LONG", "FLOAT", "NONE", "GLOBAL")


def parse_names(pickled: bytes) -> list[str]:
    """The items of a list in pickle protocol 0, which PyTables writes. Anything but names is a ValueError."""
    try:
        items = _structure(pickled)
        if not isinstance(items, list):
            raise ValueError("not a list")
        return [_name(item) for item in items]
    except (LookupError, AttributeError, TypeError) as error:
        raise ValueError("malformed pickle") from error


def _structure(pickled: bytes) -> Any:
    """The pickle as nested lists and tuples, in which a call is the pair of a function's name and its arguments."""
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[Any, Any] = {}
    for opcode, argument, _ in pickletools.genops(pickled):
        match opcode.name:
            case name if name in _LITERALS:
                stack.append(argument)
            case "MARK":
                marks.append(len(stack))
            case "LIST" | "TUPLE":
                start = marks.pop()
                stack[start:] = [stack[start:] if opcode.name == "LIST" else tuple(stack[start:])]
            case "APPEND":
                item = stack.pop()
                stack[-1].append(item)
            case "REDUCE":
                stack[-2:] = [tuple(stack[-2:])]
            case "BUILD":
                stack.pop()
            case "PUT":
                memo[argument] = stack[-1]
            case "GET":
                stack.append(memo[argument])
            case name if name != "STOP":
                raise ValueError(f"unexpected opcode {name}")
    return stack.pop()


def _name(item: Any) -> str:
    match item:
        case str() | int() | float():
            return str(item)
        # Names that came from a NumPy array are stored as calls that rebuild a scalar from its type and bytes.
        case (_, (("numpy dtype", (str(kind), *_)), ("_codecs encode", (str(content), "latin1")))):
            if kind.startswith("U"):
                return content.encode("latin1").decode("utf-32-le")
            if kind.startswith("i"):
                return str(int.from_bytes(content.encode("latin1"), "little", signed=True))
    raise ValueError("not a name")
