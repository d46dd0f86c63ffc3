"""The package as users get it: built from a git URL into a wheel, and run in a new environment elsewhere."""

import os
import shutil
import site
import sys
import venv

import pytest
from support import ROOT, command

pytestmark = [pytest.mark.slow, pytest.mark.release]


def test_demo_and_presets_work_from_a_wheel_built_from_a_git_url(tmp_path):
    source = tmp_path / "source"
    for folder in ("sigma_lightning", "configs"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, source)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Snapshot"]):
        command(*identity, *arguments, program="git", cwd=source)
    offline = ["--no-deps", "--no-index"]
    command(
        "-m",
        "pip",
        "wheel",
        *offline,
        "--no-build-isolation",
        f"git+{source.as_uri()}",
        program=sys.executable,
        cwd=tmp_path,
    )

    # The new environment borrows the dependencies. A path file in a borrowed folder, as the checkout has, is not read.
    venv.create(tmp_path / "env", symlinks=True)
    python, program = (tmp_path / "env" / "bin" / name for name in ("python", "sigma-lightning"))
    command("-m", "pip", "--python", python, "install", *offline, *tmp_path.glob("*.whl"), program=sys.executable)
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    assert str(packages) in command(
        "-c", "import sigma_lightning.configs as c; print(c.__file__)", program=python, cwd=tmp_path
    )
    assert {path.name for path in packages.glob("sigma_lightning/configs/*.yaml")} == {
        path.name for path in ROOT.glob("configs/*.yaml")
    }
    shipped, written = ({path.name for path in each.glob("sigma_lightning/**/*.[ch]")} for each in (packages, ROOT))
    assert shipped == written and "kernels.c" in shipped

    small = ["--background", 2500, "--n_signal", 100, "--members", 2]
    output = command(
        "demo", "--out", "out", *small, program=program, cwd=tmp_path, env={**os.environ, "LOKY_MAX_CPU_COUNT": "1"}
    )
    assert "σ globally" in output and str(tmp_path / "out" / "scan" / "report.html") in output
    assert all((tmp_path / "out" / name / "report.html").is_file() for name in ("scan", "evaluation"))
