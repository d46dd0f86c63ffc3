"""No compiled code runs unless it has passed its check, and the user learns why it has not."""

import platform
import shutil

import numpy as np
import pytest
import torch

from sigma_lightning import native
from sigma_lightning.flow import drift_steps, neighbours
from sigma_lightning.inference.filters import family, sums
from sigma_lightning.inference.filters.candidates import FilterSample
from sigma_lightning.inference.score.categories import BinnedEvents
from sigma_lightning.scoring import grid, lookup
from sigma_lightning.scoring.blobs import blob_sums, box_sums
from sigma_lightning.scoring.config import ClassifierConfig
from sigma_lightning.scoring.trees import tree

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
FAST_MATH = "-fassociative-math -fno-signed-zeros -fno-trapping-math"  # -ffast-math would change this whole process


@pytest.fixture
def compiler(tmp_path, monkeypatch):
    """Makes a shell script the compiler."""

    def use(script):
        (tmp_path / "cc.sh").write_text(script)
        monkeypatch.setenv("CC", f"sh {tmp_path / 'cc.sh'}")

    return use


def target():
    generator = torch.Generator().manual_seed(1)
    (z, noise), (m, t) = torch.randn(2, 500, 2, generator=generator), torch.rand(2, 500, 1, generator=generator)
    return neighbours.Neighbours(z, m / 100).correction(z, m / 100, noise, 0.1 + 0.9 * t).numpy()


@pytest.mark.parametrize(
    ("script", "refusals"),
    [(f'cc "$@" {FAST_MATH}', 1), ('cc -ffast-math "$@"', 0)],
    ids=["it insists", "it is the default"],
)
def test_fast_math_never_changes_the_neighbours_target(compiler, monkeypatch, capsys, script, refusals):
    compiler(script)
    ours = target()
    monkeypatch.setenv(native.SWITCH, "off")
    assert ours == pytest.approx(target(), abs=1e-4)
    assert capsys.readouterr().err.count("stand in for neighbours.c, because the code") == refusals


def test_miscompiled_loops_of_the_classifiers_are_not_used(compiler, capsys):
    compiler('cc "$@" -O0 "-D__builtin_ctzll(bits)=0"')
    assert box_sums.LOOPS() is None and box_sums.LOOPS() is None
    assert capsys.readouterr().err.count("stand in for box_sums.c, because the code") == 1


@pytest.mark.parametrize("flags", ["", "-mno-avx512f", "-mno-avx"])
@pytest.mark.parametrize("module", [tree, lookup, box_sums, blob_sums, sums, drift_steps])
def test_the_loops_pass_their_check_with_vectors_of_any_width(module, flags, monkeypatch):
    if flags and platform.machine() != "x86_64":
        pytest.skip("these narrower vectors are x86's")
    monkeypatch.setenv("CC", f"cc {flags}")
    assert module.LOOPS() is not None
    monkeypatch.setenv(native.SWITCH, "off")
    assert module.LOOPS() is None


@pytest.mark.parametrize(("events", "features"), [(20_032, 5), (20_077, 3), (50, 1)])
def test_a_compiled_forest_is_numpys_to_the_last_bit(events, features, monkeypatch):
    rng = np.random.default_rng(1)
    levels, weights = rng.integers(0, 256, (events, features), np.uint8), rng.random(events)
    is_first, booster = rng.normal(size=events) > levels[:, -1] / 100, ClassifierConfig().booster(events, 0.6)
    compiled = booster.fit(levels, is_first, weights, np.random.default_rng(0))(levels)
    monkeypatch.setenv(native.SWITCH, "off")
    assert np.array_equal(compiled, booster.fit(levels, is_first, weights, np.random.default_rng(0))(levels))
    assert compiled.std() > 0


@pytest.mark.parametrize(("events", "features"), [(3, 5), (300, 5), (30_000, 5), (300, 2), (300, 1)])
def test_the_pruned_search_finds_the_boxes_that_trying_all_does(events, features):
    rng, start = np.random.default_rng(2), np.full(features, 15.0)
    samples = (rng.normal(65, 20, (features, n)).clip(0, 129).astype(np.uint8) for n in (events, 3 * events))
    counts = [box_sums.cell_counts(each, None, start, None) for each in samples]
    ours, plain = (box_sums.leading_boxes(*counts, features, 1 / 3, library) for library in (box_sums.LOOPS(), None))
    assert len(plain[0]) and all(map(np.array_equal, ours, plain))


def test_a_filters_sums_are_those_of_its_formula():
    rng, events = np.random.default_rng(3), 9000
    levels, bins, weights = (
        rng.integers(grid.LEVELS, size=(3, events)),
        rng.integers(2, size=events),
        rng.random(events),
    )
    profiles = family.nearest(np.array([1.0, 0, -1]), np.array([0.3, 0.6, 1.3]))
    z = (levels.T + 0.5 - grid.LEVELS / 2) * 2 * grid.REACH / (grid.LEVELS - 2)
    distance = (((z - family.CENTRE[profiles]) / family.WIDTH[profiles]) ** 2)[:, 1:].sum(1)
    terms = weights * np.exp(-distance / 2) * (distance < 10)
    sample = FilterSample(BinnedEvents(bins, weights, weights), levels)
    table, higher = sums.sums_along(sample, profiles, 0, 2, sums.LOOPS())
    assert table.sum(0) == pytest.approx(np.bincount(bins, terms), rel=1e-4)
    for power, found in enumerate([table.sum(1), *higher.T], 1):
        assert found == pytest.approx(np.bincount(levels[0], terms**power), abs=0.01)


def test_a_library_is_compiled_once_for_each_kind_of_processor(compiler, tmp_path, monkeypatch):
    compiler(f'case "$*" in *" -o "*) echo >> {tmp_path / "count"};; esac; cc "$@" $PROCESSOR')
    monkeypatch.setattr(native, "user_cache_path", lambda name: tmp_path / "cache")

    def compilations(processor):
        monkeypatch.setenv("PROCESSOR", processor)
        assert native._library.__wrapped__(lookup.LOOPS, "") is not None
        return len((tmp_path / "count").read_text())

    assert [compilations(each) for each in ("", "", "-D__OTHER_VECTORS__", "")] == [1, 1, 2, 2]
    for path in (tmp_path / "cache" / "compiled").iterdir():
        path.write_bytes(path.read_bytes()[:4096])
    assert [compilations(""), compilations("")] == [3, 3]
    monkeypatch.setattr(native, "user_cache_path", lambda name: tmp_path / "count")  # no folder can be made there
    assert [compilations(""), compilations("")] == [4, 5]


@pytest.mark.parametrize(
    "cause", ["a.c:6:10: fatal error: stddef.h not found", "ld: library System not found", "Accept the licence first."]
)
def test_a_failing_compiler_is_quoted_by_its_error(compiler, capsys, cause):
    last = "1 error generated." if "error" in cause else "clang: error: linker command failed" * ("ld:" in cause)
    compiler(f'echo "clang: warning: argument unused during compilation\n{cause}\n{last}" >&2; exit 1')
    assert np.isfinite(target()).all() and f"the C compiler failed ({cause})" in capsys.readouterr().err
