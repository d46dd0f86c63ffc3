"""The benchmarks. Each module declares one as `BENCHMARK`, or several as `BENCHMARKS`."""

from collections.abc import Iterator
from importlib import import_module
from pkgutil import iter_modules

from benchmarks.harness.benchmark import Benchmark


def _declared() -> Iterator[Benchmark]:
    for found in iter_modules(__path__):
        names = vars(import_module(f"{__name__}.{found.name}"))
        yield from [names["BENCHMARK"]] if "BENCHMARK" in names else names.get("BENCHMARKS", [])


BENCHMARKS = list(_declared())
