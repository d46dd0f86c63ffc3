"""The `evaluate` command: one template against the data of its window."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from sigma_lightning.data.window import Window
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_json
from sigma_lightning.machine import one_blas_thread
from sigma_lightning.parts import name_of
from sigma_lightning.progress import say
from sigma_lightning.report.appearance import Appearance, Labels
from sigma_lightning.report.evaluation import Setup, answer, write_evaluation_report
from sigma_lightning.scoring.classifier import ClassifierLike
from sigma_lightning.templates.interpolator import Interpolator
from sigma_lightning.templates.source import TemplateLike, TemplateSource
from sigma_lightning.templates.template import Template, is_template
from sigma_lightning.training.run import Run, as_run
from sigma_lightning.workflows.folders import claimed, remove_result
from sigma_lightning.workflows.own_templates import own_template, query_for
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.results.comparisons import EvaluationResult
from sigma_lightning.workflows.searches.comparison import Seen, compare, comparison_record
from sigma_lightning.workflows.searches.result_keys import ranking_record
from sigma_lightning.workflows.searches.stage_names import is_file_name
from sigma_lightning.workflows.searches.stages import Stages


def _stored(template: TemplateLike | Template) -> Template:
    if isinstance(template, Template):
        return template
    if isinstance(template, TemplateSource) or not (isinstance(template, Path) or is_file_name(template)):
        raise SigmaError("This template has no window of its own. Give --window LOW HIGH.")
    if Path(template).is_file() and not is_template(Path(template)):
        raise SigmaError(
            f"{template} is damaged or is not a template. Write it with `predict`. If it holds simulated events, give "
            "--window."
        )
    return Template.load(template)


def _sampled(run: Run, stages: Stages, window: Window, seed: int) -> Template:
    if seed < 0:
        raise SigmaError("--seed must not be negative.")
    if stages.source is None:
        return Interpolator(run).template(window, seed=seed)
    return own_template(stages.source, query_for(run, stages.source, window, seed))


@one_blas_thread()
def evaluate(
    run: str | Path | Run,
    template: TemplateLike | Template,
    out: str | Path,
    *,
    window: Sequence[float] | None = None,
    classifier: ClassifierLike | None = None,
    members: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    style: str | None = None,
    labels: Labels | None = None,
) -> EvaluationResult:
    """Train the classifiers on data against a template, and write `metrics.json` and `report.html`.

    Example:
        >>> template = sl.Interpolator("runs/first").template((3.3, 3.7))
        >>> sl.evaluate("runs/first", template, "results/evaluation")["max_sic"] > 2
        True

    Args:
        run: The run folder.
        template: The file that `predict` wrote. With --window, any template that `scan` takes.
        out: The folder for the results.
        window: LOW HIGH for each mass, unless the template has its own.
        classifier: The classifier, as in `scan`.
        members: Size of the ensemble: 2 to 30 give one forest, 32 two, 48 three, and so on. By default, the run's
            `classifier.members`, which is 50 in the presets. Without the box search, each member is a forest.
        seed: Seed of the ensemble.
        workers: Members trained at once. By default, one for each core.
        style: The figures' style: `CMS`, `ATLAS`, `LHCb`, `ALICE`, `DUNE`, `ROOT` or `plain`, and any words after it,
            as in `'CMS Preliminary; 13 TeV'`.
        labels: A label and a unit for any column, as in `'M=$m$ [GeV]'`. In Python, also a mapping.

    Returns:
        The content of `metrics.json`: the `answer` in one sentence, `data_events`, `template_events`, the `counts` at
        each cut, the features' `histograms`, and the `feature_ranking` of any excess. Labels add `auc`,
        `closure_at_1e-2`, `sic_at_1e-3`, `max_sic` and `sic_curve`. A figure that the events cannot support is None or
        absent.
    """
    run = as_run(run)
    inputs = [template] if isinstance(template, str | Path) else []
    if window is None:
        template, stages = _stored(template), Stages.of(run, classifier, None, members)
    else:
        stages = Stages.of(run, classifier, template, members, asked := Window(*window))
        template, inputs = _sampled(run, stages, asked, seed), []
    config, events = stages.config, run.dataset.events
    if (template.mass_names, template.feature_names) != (events.mass_names, events.feature_names):
        raise SigmaError(
            f"The template has the columns {[*template.mass_names, *template.feature_names]} and the run has "
            f"{[*events.mass_names, *events.feature_names]}. Write a template from this run with `predict`."
        )
    setup = Setup(
        window=template.window.edges,
        method=template.method,
        feature_names=list(events.feature_names),
        unit=events.unit,
        files=[Path(path).name for path in run.source.files],
        template_from_other_data=window is None and template.provenance.get("data") != run.data_identity,
        classifier=config,
        seed=seed,
        own_classifier=None if stages.is_trees else name_of(stages.classifier),
    )
    appearance = Appearance.of_events(style, labels, events)
    with claimed(Path(out), "evaluate"), appearance.applied():
        found = compare(
            run.dataset,
            template.window,
            template.features,
            config,
            seed,
            workers,
            seen=Seen.of(run, stages, template, seed),
        )
        if setup.template_from_other_data:
            say("The template comes from a fit to other events than this run's.")
        summary = {
            "format_version": EvaluationResult.FORMAT_VERSION,
            **asdict(setup),
            "stages": stages.record(),
            **comparison_record(found),
            **appearance.record(),
        }
        summary |= {"answer": answer(found), "feature_ranking": ranking_record(found.importance, events.feature_names)}
        arguments = {"members": config.members, "seed": seed, "template": template.provenance}
        summary["provenance"] = provenance(run, arguments, inputs)
        remove_result(Path(out), "evaluate")
        write_json(Path(out) / "metrics.json", summary)
        write_evaluation_report(Path(out) / "report.html", setup, found, events)
        return EvaluationResult.load(out)
