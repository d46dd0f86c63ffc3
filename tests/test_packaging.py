from configparser import ConfigParser

from support import ROOT


def test_the_wheel_lists_every_package():
    (setup := ConfigParser()).read(ROOT / "setup.cfg", encoding="utf-8")
    found = {".".join(path.parent.relative_to(ROOT).parts) for path in ROOT.glob("sigma_lightning/**/*.py")}
    assert set(setup["options"]["packages"].split()) == {*found, "sigma_lightning.configs"}
