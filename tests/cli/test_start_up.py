"""A command imports only the libraries that it uses."""

import subprocess
import sys

import pytest
from support import ROOT

from sigma_lightning.cli.commands import _FUNCTIONS

STORED = ROOT / "tests" / "stored"
OF_THE_FLOW = {"torch", "lightning"}
SLOW = {*OF_THE_FLOW, "sklearn", "scipy.stats", "mplhep", "pooch", "rich"}


def imported_by(code, cwd=None):
    program = f"import sys, sigma_lightning as sl\nfrom sigma_lightning.cli import main\n{code}\nprint(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_help_and_a_mistyped_flag_import_not_even_numpy():
    exits = {("--help",): 0, ("--version",): 0}
    exits |= {(name, flag): code for name in _FUNCTIONS for flag, code in (("--help", 0), ("--mistyped", 2))}
    code = f"""
for args, expected in {exits}.items():
    try:
        raise AssertionError(main(list(args)))
    except SystemExit as end:
        assert end.code == expected
"""
    assert not {"numpy", *SLOW} & imported_by(code)


@pytest.mark.parametrize(
    ("code", "unused"),
    [
        (f"assert not main(['inspect', r'{STORED}/v5/events.csv'])", {"matplotlib", "scipy"}),
        ("assert not main(['simulate', '--out=toy.h5', '--background=100', '--signal=10'])", {"matplotlib"}),
        ("sl.download", {"matplotlib", "scipy"}),
        (f"sl.load(r'{STORED}/spectrum-scan-v3').peaks", {"matplotlib", "pyarrow", "sigma_lightning.inference"}),
        ("import sigma_lightning.workflows.searches.window_jobs", {"matplotlib", "pandas", "fsspec"}),
    ],
    ids=["inspect", "simulate", "download", "load", "a window's worker"],
)
def test_what_needs_no_flow_imports_no_slow_library(code, unused, tmp_path):
    assert (SLOW | unused) & imported_by(code, tmp_path) == set()


@pytest.mark.slow
def test_a_scan_needs_no_lightning_and_its_trees_no_pytorch(run, toy, tmp_path):
    scanned = imported_by(f"sl.scan(r'{run.path}', 'scan', range=(3.3, 3.7), width=0.4, workers=1)", tmp_path)
    assert (SLOW | {"torch._dynamo"}) & scanned == {"torch"}
    scored = imported_by(f"sl.score('scan', (3.3, 3.7), r'{toy}', 'scores.csv')", tmp_path)
    assert {*SLOW, "matplotlib"} & scored == set() and (tmp_path / "scores.csv").is_file()
    assert not OF_THE_FLOW & imported_by("sl.export('scan', 'export')", tmp_path)
