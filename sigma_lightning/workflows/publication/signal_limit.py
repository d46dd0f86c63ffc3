"""`limit --run --signal`: the limits on simulated signals."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sigma_lightning.data.locations import as_names
from sigma_lightning.errors import SigmaError
from sigma_lightning.files import write_json
from sigma_lightning.inference.limits.cls import Limit
from sigma_lightning.inference.limits.signals import SignalErrors
from sigma_lightning.inference.spectrum.backgrounds import Background
from sigma_lightning.inference.windows.mass_proxies import find_mass_proxies, mass_proxy_refusal
from sigma_lightning.inference.windows.masses import EventMasses
from sigma_lightning.progress import say
from sigma_lightning.report.appearance import Appearance, Labels
from sigma_lightning.report.limit import answer, write_limit_report
from sigma_lightning.report.limit_results import SignalLimit
from sigma_lightning.report.spectrum import gap_span
from sigma_lightning.templates.methods import Method
from sigma_lightning.training.run import Run, as_run
from sigma_lightning.workflows.folders import claimed, remove_result
from sigma_lightning.workflows.provenance import provenance
from sigma_lightning.workflows.publication.hepdata import write_hepdata
from sigma_lightning.workflows.publication.hypotheses import SignalHypothesis
from sigma_lightning.workflows.publication.limit_jobs import LimitPlan
from sigma_lightning.workflows.publication.limit_options import as_list, signal_exposures, signal_windows
from sigma_lightning.workflows.publication.limit_search import LimitOutcome, search_limit
from sigma_lightning.workflows.records import to_record
from sigma_lightning.workflows.resources import Accelerator, Resources
from sigma_lightning.workflows.searches.added_signal import Refit, refit_is_warm
from sigma_lightning.workflows.searches.comparison import classifier_of
from sigma_lightning.workflows.searches.fit_options import FitOptions
from sigma_lightning.workflows.searches.result_keys import paired
from sigma_lightning.workflows.searches.run_scan import check_search
from sigma_lightning.workflows.searches.scan_plan import refusal
from sigma_lightning.workflows.searches.toy_templates import sidebands_refusal

FORMAT_VERSION = 1
_MOST_RETRAININGS = 100
_ABRUPT = "The spectrum has a structure near the window, where a signal's efficiency in the score is not known."


def _labels(names: list[str]) -> list[str]:
    """The files' names, or their paths if two names are alike."""
    short = [Path(name).name for name in names]
    return short if len(set(short)) == len(short) else names


def _signal_limit(
    name: str, hypothesis: SignalHypothesis, found: LimitOutcome, mass: list[float] | None, exposure: float | None
) -> SignalLimit:
    def in_fb(limit: Limit) -> Limit | None:
        if exposure is None:
            return None
        return Limit(limit.observed and limit.observed / exposure, [value / exposure for value in limit.expected])

    events = hypothesis.events
    return SignalLimit(
        name=name,
        file=hypothesis.name,
        mass=mass or [float(f"{each:.4g}") for each in np.median(events.mass, axis=0)],
        window=hypothesis.window.edges,
        signal_events=hypothesis.count,
        share_in_window=float(hypothesis.window.contains(events.mass).mean()),
        observed=found.limit.observed,
        expected=found.limit.expected,
        inclusive=found.inclusive,
        cross_section=in_fb(found.limit),
        inclusive_cross_section=in_fb(found.inclusive),
        sizes=found.sizes,
        at_most=bool(found.sizes) and found.sizes[0].events in (found.limit.observed, found.limit.expected[2]),
        warnings=found.warnings,
    )


def signal_limit(
    run: str | Path | Run,
    signal: Sequence[str] | str | Path,
    out: str | Path,
    *,
    window: Sequence[float] | None,
    mass: Sequence[float] | None,
    luminosity: float | None,
    acceptance: Sequence[float] | None,
    yield_error: float,
    position_error: float,
    width_error: float,
    blind: bool,
    sizes: Sequence[int] | None,
    retrainings: int,
    refit: Refit | None,
    method: Method,
    members: int | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    accelerator: Accelerator,
    background: str | Background,
    known: Sequence[float] | None,
    resolution: str | float | None,
    style: str | None,
    labels: Labels | None,
) -> dict[str, Any]:
    """See `limit`."""
    run, out, errors = as_run(run), Path(out), SignalErrors(yield_error, position_error, width_error)
    names = as_names(signal)
    window, mass, acceptance = (as_list(values, float) for values in (window, mass, acceptance))
    sizes, luminosity = as_list(sizes, int), luminosity and float(luminosity)
    resources = Resources(workers, scheduler, accelerator)
    if not names or not 0 <= seed < 2**32 or not 1 <= retrainings <= _MOST_RETRAININGS:
        raise SigmaError(f"`limit` needs a --signal, a --seed >= 0, and 1 to {_MOST_RETRAININGS} --retrainings.")
    if run.source.added:
        raise SigmaError(f"{run.path} was fitted with added events. Give the run of the data alone.")
    check_search(run, method)
    count = len((events := run.dataset.events).mass_names)
    appearance = Appearance.of_events(style, labels, events)
    if mass is not None and (len(mass) != count * len(names) or not np.isfinite(mass).all()):
        raise SigmaError(
            f"--mass takes one number for each of the {len(names)} signal(s){', in each mass' * (count > 1)}."
        )
    windows, exposures = signal_windows(window, len(names), count), signal_exposures(luminosity, acceptance, len(names))
    is_warm, config = refit_is_warm(run, refit), classifier_of(run, members)
    fit = FitOptions.of(resolution, background=background, known=known)
    search, sizes = fit.search(fit.spectrum(events)), sorted(set(sizes)) if sizes else None
    masses = EventMasses.of(search.spectrum, events.mass, events.weight)
    hypotheses = [
        SignalHypothesis.read(run, search, masses, name, own, seed) for name, own in zip(names, windows, strict=True)
    ]
    for each in hypotheses:
        errors.check(each.events.mass, each.name)
        if reason := refusal(search, masses, each.window, blind) if not search.fails_in(each.window) else None:
            raise SigmaError(f"{reason} Choose another --window for {each.name}.")
        for gap in search.fails_in(each.window):
            raise SigmaError(
                f"{each.name} lies where the spectrum has no model, {gap_span(search, gap)}. "
                f"{gap.reason} Choose another --background, or cut that range away and fit again."
            )
        if sizes and not 0 < sizes[0] <= sizes[-1] <= each.most_trained:
            raise SigmaError(f"{each.name} allows --sizes from 1 to {each.most_trained:,}. The rest must stay unseen.")
    say(
        "Signal events count equally: no weight of their files is read."
        + " Limits are sums of the data's weights." * (events.weight is not None)
    )

    with claimed(out, "limit", blind), appearance.applied():
        score_refusal, outcomes = mass_proxy_refusal(find_mass_proxies(events, masses.axes)), []
        for number, each in enumerate(hypotheses, 1):
            say(f"Signal {number} of {len(names)}: {each.name}, in {each.window}")
            options: dict[str, Any] = {"method": method, "members": members, "seed": seed, "blind": blind}
            plan = LimitPlan.of(
                out, run, search, masses.region_of(each.window), each, errors, retrainings, is_warm, **options
            )
            reason = (
                sidebands_refusal(run, method, plan.background)
                or score_refusal
                or (_ABRUPT if plan.background.region.near_structure else None)
            )
            outcomes.append(search_limit(plan, f"signal_{number}", reason, sizes, resources))
        nominal = np.reshape(mass, (-1, count)).tolist() if mass else [None] * len(names)
        limits = [
            _signal_limit(*each) for each in zip(_labels(names), hypotheses, outcomes, nominal, exposures, strict=True)
        ]
        arguments = {
            "window": window,
            "mass": mass,
            "luminosity": luminosity,
            "acceptance": acceptance,
            **asdict(errors),
        }
        arguments |= {
            "blind": blind,
            "sizes": sizes,
            "retrainings": retrainings,
            "refit": "warm" if is_warm else "fresh",
        }
        arguments |= {"method": method, "members": config.members, "seed": seed, **fit.record()}
        records = [to_record(each) | {"mass": paired(each.mass)} for each in limits]
        summary = {
            "format_version": FORMAT_VERSION,
            "answer": answer(limits, events),
            **{key: records[0][key] for key in ("observed", "expected", "inclusive", "cross_section", "warnings")},
            "blind": blind,
            "signals": records,
            **appearance.record(),
            "provenance": provenance(run, arguments, [file for each in hypotheses for file in each.files]),
        }
        remove_result(out, "limit")
        for name, content in (pair for outcome in outcomes for pair in outcome.files.items()):
            write_json(out / name, content, indent=None)
        write_hepdata(out / "hepdata", limits, events, luminosity)
        write_json(out / "limit.json", summary)
        write_limit_report(out / "report.html", limits, events, asdict(errors))
    return summary
