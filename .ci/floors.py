"""Print a requirements file with the lowest version of each package that setup.cfg allows, and the test tools."""

import configparser
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]

setup = configparser.ConfigParser()
setup.read(ROOT / "setup.cfg")
extras = dict(setup["options.extras_require"])
del extras["pythia"]  # only a benchmark needs it
ranges = re.sub(";.*", "", "\n".join([setup["options"]["install_requires"], *extras.values()])).split()
floors = dict(re.split("[,>]=?", line)[:2] for line in ranges)
for name, floor in floors.items():
    print(f"{name}=={floor}")
# The tools go unpinned, so that pip finds versions that suit these floors.
for name in re.findall(r"^([\w-]+)==", (ROOT / "requirements-dev.txt").read_text(), re.MULTILINE):
    if name not in floors and name not in ("ruff", "mypy", "import-linter"):
        print(name)
print("setuptools>=77")
