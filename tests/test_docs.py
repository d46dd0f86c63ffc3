"""What the manual's strict build cannot see: options that do not exist, and the links of the pages outside it."""

import re
import runpy

import pytest
from support import ROOT

import sigma_lightning as sl
from sigma_lightning.cli import COMMANDS

USER_PAGES = [ROOT / "README.md", *ROOT.glob("docs/*/*.md")]


def read(path):
    return path.read_text(encoding="utf-8")


@pytest.mark.slow
def test_every_option_in_a_command_of_the_manual_exists():
    parser_of = runpy.run_path(str(ROOT / "docs/hooks/reference.py"))["parser_of"]
    lines = [line for page in USER_PAGES for line in read(page).replace("\\\n", "").splitlines()]
    calls = [re.match(r"(?:PYTHONPATH=\. )?sigma-lightning (\w+) (.*--.*)", line) for line in lines]
    used = {(call[1], flag) for call in calls if call for flag in re.findall(r"--[\w.]+", call[2])}
    known = {(name, flag) for name in COMMANDS for action in parser_of(name)._actions for flag in action.option_strings}
    of_other_classes = {("fit", "--model.flows"), ("fit", "--model.network.hidden")}
    assert used - known == of_other_classes


def test_the_api_page_has_every_public_name():
    listed = re.findall(r"^::: sigma_lightning\.(\w+)$", read(ROOT / "docs/reference/api.md"), re.MULTILINE)
    assert sorted(listed) == sorted(sl.__all__)


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md", "CHANGELOG.md"])
def test_the_links_of_a_page_outside_the_manual_lead_somewhere(name):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]+)#?([^)]*)\)", read(ROOT / name)):
        assert (ROOT / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(ROOT / target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], target
