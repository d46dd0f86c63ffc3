"""The parts of Lightning that cannot work with this model, each with its reason."""

from lightning import Trainer
from lightning.pytorch import callbacks, strategies

from sigma_lightning.data.module import EventData
from sigma_lightning.errors import SigmaError
from sigma_lightning.flow.devices import refuse_mps

_SHARDING = strategies.FSDPStrategy, strategies.DeepSpeedStrategy, strategies.ModelParallelStrategy
_AVERAGED = "the model sets its own learning rate and averages its own weights. Use model.optimizer.average"
_CALLBACKS = {
    callbacks.StochasticWeightAveraging: _AVERAGED,
    callbacks.WeightAveraging: _AVERAGED,
    callbacks.LearningRateFinder: "the model sets its own learning rate. Use model.optimizer.learning_rate",
    callbacks.BatchSizeFinder: "the batch size is chosen for the fit's quality, not for memory. Use data.batch_size",
    callbacks.GradientAccumulationScheduler: "the number of steps is planned at the start. Use accumulate_grad_batches",
}


def check_hardware(trainer: Trainer) -> None:
    remedy = 'Use --trainer.accelerator cpu, or give your own Trainer accelerator="cpu".'
    refuse_mps(trainer.strategy.root_device, remedy)
    if trainer.precision in ("16-true", "bf16-true"):
        mixed = trainer.precision.replace("true", "mixed")
        raise SigmaError(
            f"The precision {trainer.precision} would round the masses and the tables of quantiles to three digits, "
            f"and that shows in a template. Use {mixed} or 32-true."
        )


def check_trainer(trainer: Trainer) -> None:
    check_hardware(trainer)
    if not isinstance(trainer.datamodule, EventData):  # type: ignore[attr-defined]
        raise SigmaError(
            "The flow fits its coordinates to all events at once, and a search reads them again, so batches alone "
            "will not do. Pass datamodule=EventData(...), or derive from EventData and override its `read`."
        )
    if isinstance(trainer.strategy, _SHARDING):
        raise SigmaError("The optimiser and the solvers need whole weights, so they cannot be sharded. Use ddp.")
    for callback in trainer.callbacks:  # type: ignore[attr-defined]
        for kind, reason in _CALLBACKS.items():
            if isinstance(callback, kind):
                raise SigmaError(f"{type(callback).__name__} cannot be used: {reason}, with a new Trainer.")
