"""A stored threshold says what the code did, and why."""

import ast
import json
import re
from dataclasses import asdict
from itertools import pairwise

import numpy as np
from support import ROOT

import sigma_lightning as sl
from sigma_lightning.thresholds import THRESHOLDS

PACKAGE = ROOT / "sigma_lightning"


def test_every_threshold_has_its_reason():
    for path in (PACKAGE / "thresholds").glob("[!_]*.py"):
        for section in (node for node in ast.parse(path.read_text()).body if isinstance(node, ast.ClassDef)):
            for field, following in pairwise([*section.body, None]):
                assert not isinstance(field, ast.AnnAssign) or isinstance(following, ast.Expr), ast.unparse(field)


def test_every_threshold_is_used():
    sources = [path.read_text() for path in PACKAGE.rglob("*.py") if path.parent.name != "thresholds"]
    for section, fields in asdict(THRESHOLDS).items():
        read = set(re.findall(r"\.(\w+)", "".join(text for text in sources if f"THRESHOLDS.{section}" in text)))
        assert fields.keys() <= read, section


def test_a_result_stores_the_thresholds_that_made_it(tmp_path, monkeypatch):
    monkeypatch.setitem(vars(THRESHOLDS.bins), "widest", 0.03)
    data = {"path": {"m": np.random.default_rng(0).uniform(100, 200, 500)}, "mass": "m"}
    result = sl.scan(None, tmp_path, data=data)
    stored = json.loads((tmp_path / "scan.json").read_text())["provenance"]["thresholds"]
    assert stored.keys() == asdict(THRESHOLDS).keys() and stored["bins"]["widest"] == 0.03
    assert round(result["widths"][0]["widest"] / result["widths"][0]["mass"], 6) == 0.03
