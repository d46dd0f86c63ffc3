"""No compiled code runs unless it has passed its check, and the user learns why it has not."""

import shutil

import numpy as np
import pytest
import torch

from sigma_lightning import native
from sigma_lightning.flow import neighbours
from sigma_lightning.scoring import loops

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
    cells, weights = np.zeros((30_000, 1), np.uint8), np.arange(30_000, dtype=np.float32)
    sums = loops.sum_in_boxes(cells, weights, loops.flags_of(weights[None] < 100), np.zeros((1, 1), np.int64))
    assert sums[0, 0, 0] == 4950
    assert capsys.readouterr().err.count("stand in for loops.c, because the code") == 1


@pytest.mark.parametrize(
    "cause", ["a.c:6:10: fatal error: stddef.h not found", "ld: library System not found", "Accept the licence first."]
)
def test_a_failing_compiler_is_quoted_by_its_error(compiler, capsys, cause):
    last = "1 error generated." if "error" in cause else "clang: error: linker command failed" * ("ld:" in cause)
    compiler(f'echo "clang: warning: argument unused during compilation\n{cause}\n{last}" >&2; exit 1')
    assert np.isfinite(target()).all() and f"the C compiler failed ({cause})" in capsys.readouterr().err
