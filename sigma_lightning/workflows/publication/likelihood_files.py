"""The files of the likelihood behind one limit."""

from pathlib import Path

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_json
from sigma_lightning.inference.limits.histfactory import HistFactoryModel
from sigma_lightning.progress import say_once
from sigma_lightning.workflows.publication.datacards import write_datacard
from sigma_lightning.workflows.publication.root_files import require_uproot
from sigma_lightning.workflows.publication.workspaces import workspace


def write_likelihood(out: Path, stem: str, model: HistFactoryModel, events: float) -> dict[str, str]:
    """Write a workspace and, if ROOT files can be written, a datacard. Returns their paths by their kind."""
    paths = {"workspace": f"workspaces/{stem}.json", "datacard": f"datacards/{stem}.txt"}
    write_json(out / paths["workspace"], workspace(model, events), indent=None)
    try:
        require_uproot()
    except SigmaError as error:
        say_once(f"No datacards are written. {error}")
        return {"workspace": paths["workspace"]}
    write_datacard(out / paths["datacard"], model, events)
    return paths
