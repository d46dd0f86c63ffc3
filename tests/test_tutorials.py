"""The commands of the README and the tutorials, run from their Markdown in an empty folder.

An `sh` block is run. A `yaml` or `python` block is saved under the name in its first line. A `text` block shows
lines of the last output, which must match but for their numbers, since those depend on the hardware.
"""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support import PROGRAM, ROOT, reference_file

pytestmark = [pytest.mark.slow, pytest.mark.release]

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/tutorials/*.md"))]
INSTALLATION = re.compile(r"^(python3 -m venv|pip install) .*\n", re.MULTILINE)


def wording(text):
    return " ".join(re.sub(r"-?\d[\d.,]*(e-?\d+)?", "0", text).split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_commands_print_what_the_page_shows(page, tmp_path):
    text, cache = page.read_text(encoding="utf-8"), tmp_path / "cache"
    if "download cms-dimuon-phi" in text:  # a file that is in the cache needs no network
        cache.mkdir()
        shutil.copy(reference_file("cms-dimuon-phi.csv"), cache / "peakdata4.csv")
    path = os.pathsep.join([str(Path(PROGRAM).parent), os.environ["PATH"]])
    options = {"cwd": tmp_path, "env": {**os.environ, "PATH": path, "SIGMA_LIGHTNING_CACHE": str(cache)}}

    blocks = re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert {"sh", "text"} <= {language for language, _ in blocks} <= {"sh", "text", "yaml", "python"}
    for language, block in blocks:
        if language in ("yaml", "python"):
            (tmp_path / block.splitlines()[0].removeprefix("# ")).write_text(block, encoding="utf-8")
        elif language == "sh":
            script = ["sh", "-e", "-c", INSTALLATION.sub("", block)]
            done = subprocess.run(script, capture_output=True, encoding="utf-8", timeout=900, **options)
            assert done.returncode == 0, done.stderr
            output = (done.stderr + done.stdout).replace(f"{tmp_path}{os.sep}", "")
            print(block, output, sep="\n")  # `pytest -s` so shows what to paste into the page
        else:
            for line in block.replace("...", "").splitlines():
                assert wording(line) in wording(output)
