"""The `validate` and `predict` commands as functions: a run's checkpoints on any number of devices."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from lightning import Callback, Trainer

from sigma_lightning.data.module import UNFIXED
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.module import FlowMatching
from sigma_lightning.parts import arguments_of, differences
from sigma_lightning.templates.interpolator import Interpolator
from sigma_lightning.templates.prediction import Sampler, TemplateWriter
from sigma_lightning.templates.template import is_template
from sigma_lightning.training.run import Run, as_run
from sigma_lightning.training.trainer import listed, new_trainer
from sigma_lightning.workflows.folders import check_folder
from sigma_lightning.workflows.settings import Settings

_FREE = (*(f"data.{name}" for name in (*UNFIXED, "seed")), "model.compile", "model.likelihood")


def _open(settings: Settings) -> tuple[Run, Path | None]:
    """The run and the chosen checkpoint, provided that the command changes nothing that the fit has fixed."""
    moved, chosen = arguments_of(settings.config["data"]).get("path"), settings.command["ckpt_path"]
    run, fitted = Run(settings.command["run"], moved), Run(settings.command["run"]).config
    changed = differences({name: fitted[name] for name in ("data", "model", "schedule")}, settings.config).items()
    if fixed := [line for name, line in changed if not name.replace(".init_args", "").startswith(_FREE)]:
        raise SigmaError(f"These settings were fixed by the fit: {'; '.join(fixed)}. Leave them out.")
    return run, None if chosen is None else run.checkpoint(chosen)


@contextmanager
def _trainer(settings: Settings, *callbacks: Callback) -> Iterator[Trainer]:
    # Under SLURM, Lightning would load any hpc_ckpt_*.ckpt in its root folder over the model that it is given.
    with TemporaryDirectory() as empty:
        plain = {"logger": False, "enable_progress_bar": False, "enable_checkpointing": False, "fast_dev_run": False}
        given = [*listed(settings.trainer["callbacks"]), *callbacks]
        options = {**settings.trainer, **plain, "limit_predict_batches": None}  # a template must be whole
        with new_trainer({**options, "default_root_dir": empty, "callbacks": given}) as trainer:
            yield trainer


def validate(settings: Settings) -> tuple[Path, float] | None:
    """The checkpoint and its NLL on the run's validation events. Ranks other than the first return None."""
    run, path = _open(settings)
    path = path or as_run(run).checkpoints[0]
    solver = arguments_of(settings.config["model"]).get("likelihood")
    model = FlowMatching.from_checkpoint(run.read(path), **({"likelihood": solver} if solver else {}))
    with _trainer(settings) as trainer:
        results = trainer.validate(model, datamodule=run.datamodule(), verbose=False)
    if not results:
        raise SigmaError("No events were validated. Leave out --trainer.limit_val_batches.")
    return (path, results[0]["val_nll"]) if trainer.is_global_zero else None


def predict(settings: Settings) -> None:
    """Write the template of a window."""
    (run, path), command = _open(settings), settings.command
    if not command["window"] or not command["out"]:
        raise SigmaError("`predict` needs a window and a file to write, as in --window 3.3 3.7 --out template.h5.")
    out = Path(command["out"])
    if out.exists() and not is_template(out):
        raise SigmaError(f"{out} exists and is not a template, so it is not replaced. Choose another --out.")
    check_folder(out.parent, "predict", files=[out.name])
    interpolator = Interpolator(run, checkpoint=path, sampling=settings.config["sampling"], device="cpu")
    seed = int(settings.config["seed_everything"])
    sampler = Sampler(interpolator, Window(*command["window"]), command["method"], command["n_samples"], seed)
    with _trainer(settings, TemplateWriter(out)) as trainer:
        trainer.predict(sampler, return_predictions=False)
