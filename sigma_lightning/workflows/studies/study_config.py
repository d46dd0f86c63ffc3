"""The settings of a study."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, get_args

from jsonargparse import ArgumentError, ArgumentParser

from sigma_lightning.data.locations import as_name
from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.tables.frames import is_frame
from sigma_lightning.training.config_files import find_config, read_config
from sigma_lightning.workflows.studies.searches import searches_of

StudyMethod = Literal["polynomial", "context", "linear", "none", "control_region", "iad", "supervised"]


@dataclass(frozen=True)
class StudyConfig:
    """The settings of a study, which the manual's page on studies describes."""

    data: str | list[str]
    name: str = "Study"
    extra_background: str | None = None
    fit: list[Any] = field(default_factory=lambda: ["fast"])
    control_region: list[Any] = field(default_factory=lambda: ["control-region"])
    window: list[float] = field(default_factory=lambda: [3.3, 3.7])
    n_signal: list[int] = field(default_factory=lambda: [1000])
    seeds: list[int] = field(default_factory=lambda: [1])
    methods: list[StudyMethod] = field(default_factory=lambda: ["polynomial"])
    searches: list[Any] = field(default_factory=list)
    members: int | None = None
    blobs: bool = True
    n_samples: int | None = None
    samples_at: int | None = None
    classifier_test_at: int | None = None
    classifier_test_members: int = 50
    ablation_at: int | None = None
    windows_at: int | None = None
    window_centres: list[float] = field(default_factory=list)
    windows_method: Literal["polynomial", "context", "linear", "none"] = "polynomial"
    published_sic: dict[str, dict[int, float]] = field(default_factory=dict)
    published_auc: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        Window(*self.window)
        for name in ("n_signal", "seeds", "methods"):
            values = getattr(self, name)
            if not (values or (name == "methods" and self.searches)) or len(set(values)) < len(values):
                raise SigmaError(f"The study's {name} is {values}. List at least one value, and none twice.")
        for name in ("samples_at", "classifier_test_at", "ablation_at", "windows_at"):
            if getattr(self, name) not in (None, *self.n_signal):
                raise SigmaError(
                    f"The study's {name} is {getattr(self, name)}. Choose one of {self.n_signal}, or null."
                )
        if self.windows_at is not None and (not self.window_centres or len(self.window) != 2):
            raise SigmaError("The study's windows_at needs window_centres and one mass. Set them, or make it null.")
        if unknown := {*self.published_sic, *self.published_auc} - set(get_args(StudyMethod)):
            raise SigmaError(
                f"The study has published figures of {min(unknown)!r}. Name one of {', '.join(get_args(StudyMethod))}."
            )

    def record(self) -> dict[str, Any]:
        """The settings as JSON holds them, with text for keys."""
        sic = {method: {str(n): value for n, value in own.items()} for method, own in self.published_sic.items()}
        return {**asdict(replace(self, searches=[each.record() for each in self.searches])), "published_sic": sic}


def load_study(config: str | Path | dict[str, Any], overrides: dict[str, Any]) -> StudyConfig:
    settings = config if isinstance(config, dict) else read_config(find_config(config))
    settings = settings | {
        name: as_name(settings[name]) for name in ("data", "extra_background") if is_frame(settings.get(name))
    }
    searches = searches_of(settings.pop("searches", []))  # the parser would make its own objects of them
    settings = {"methods": []} | settings if searches else settings
    parser = ArgumentParser(exit_on_error=False)
    parser.add_class_arguments(StudyConfig)
    try:
        parsed = parser.parse_object({**settings, **{key: value for key, value in overrides.items() if value}})
    except ArgumentError as error:
        known = ", ".join(StudyConfig.__dataclass_fields__)
        raise SigmaError(f"The study config is not valid: {error}\nIts settings are {known}.") from error
    return StudyConfig(**parsed.as_dict() | {"searches": searches})
