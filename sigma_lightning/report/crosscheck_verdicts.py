"""A crosscheck's verdicts in words: each check's criterion and finding, and the headline."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

import numpy as np

from sigma_lightning.inference.crosschecks.findings import CheckedPeak, Findings
from sigma_lightning.inference.crosschecks.halves import Halves
from sigma_lightning.inference.crosschecks.outcomes import Check, critical_z, joined
from sigma_lightning.inference.crosschecks.spurious import NO_TOYS, Spurious
from sigma_lightning.inference.crosschecks.stability import Kind, survival
from sigma_lightning.report.appearance import unit_in_words
from sigma_lightning.report.guided import NOT_COVERED
from sigma_lightning.report.page import amount, measured
from sigma_lightning.report.spectrum import listed, rounded_mass
from sigma_lightning.thresholds import THRESHOLDS

_LIMITS = THRESHOLDS.crosschecks
TITLES = {
    "functions": "Spurious signal from other functions",
    "control": "Spurious signal from a control sample",
    "injection": "Injected against fitted yield",
    "seeds": "Other seeds",
    "binnings": "Other binnings",
    "backgrounds": "Other backgrounds",
    "features": "Feature subsets",
    "halves": "Halves of the data",
}
_BIAS = f"{_LIMITS.bias:g} of the yield's statistical error"
_SURVIVES = (
    f"the peak keeps {_LIMITS.kept_z:.0%} of its Z, or loses less than {_LIMITS.lost_z:g}, or stays above "
    f"{THRESHOLDS.claims.discovery_z:g}σ"
)
CRITERIA = {
    "functions": f"No function that the data prefer to the scan's fakes more than {_BIAS} at any mass, beyond "
    f"{_LIMITS.truth_errors:g} of its own errors. What the other functions fake is an uncertainty, and no fault.",
    "control": f"At no mass does the sample, scaled to the data, fake more than {_BIAS}, beyond what its own "
    "statistical error explains.",
    "injection": f"The mean fitted yield is within {_LIMITS.yield_share:.0%} of the injected one, or within {_BIAS}, "
    "beyond the error of the toys.",
    "seeds": f"With the median of the other seeds, {_SURVIVES}.",
    "binnings": f"In other bins, {_SURVIVES}.",
    "backgrounds": f"With each other background that describes the data, {_SURVIVES}.",
    "features": f"Without the features that do not carry the excess, {_SURVIVES}.",
    "halves": f"The halves' ratios of signal to background agree within a factor of {_LIMITS.halves_ratio:g}, or "
    "within their errors.",
}
_BLIND, _NO_PEAK = "The scan is blind, and this would show real counts.", "The scan lists no peak."
_PLAIN_FACTOR = 20  # between two halves. A larger one has no digits worth showing
_MOST_NAMED = 3  # failures in a headline


def place(found: Findings, mass: Sequence[float], width: Sequence[float]) -> str:
    return rounded_mass(mass, width) + unit_in_words(found.mass_names[0])


def worst_yield(found: Findings, own: Spurious) -> str:
    """The spurious yield that comes nearest to failing. In a blind result it is the largest."""
    grid = found.grid
    errors = grid.yields.errors[own.rows]
    at = int(np.argmax(np.abs(own.events) / (errors if own.allowed is None else own.allowed)))
    mass, width = grid.mass[own.rows[at]], grid.width[own.rows[at]]
    size = abs(own.events[at]) / errors[at]
    text = f"{amount(own.events[at])} events at {place(found, mass, width)}, which is {size:.2f}σ"
    text += "" if own.allowed is None else f" where {own.allowed[at] / errors[at]:.2f}σ is tolerated"
    return text + ", but the data do not prefer it to the scan's function" * own.excused


def _functions(found: Findings) -> Check:
    fair = {name: own for name, own in found.functions.items() if own.verdict != "not made"}
    if not fair:
        reasons = " ".join(f"{name}: {own.reason}" for name, own in found.functions.items())
        return Check(
            "functions", None, "not made", CRITERIA["functions"], f"No other function can be a truth. {reasons}"
        )

    def badness(name: str) -> tuple[bool, float]:
        own = fair[name]
        scale = found.grid.yields.errors if own.allowed is None else own.allowed
        return own.verdict == "fail", float(np.max(np.abs(own.events) / scale))

    worst = max(fair, key=badness)
    finding = f"The worst of {len(fair)} function(s), {worst}, fakes {worst_yield(found, fair[worst])}."
    return Check("functions", None, fair[worst].verdict, CRITERIA["functions"], finding)


def _control(found: Findings) -> Check:
    if (own := found.control) is None:
        return Check(
            "control", None, "not made", CRITERIA["control"], "No sample was named with --control or --control_cut."
        )
    if own.reason or own.allowed is None:
        return Check("control", None, own.verdict, CRITERIA["control"], str(own.reason))
    finding = f"At worst it fakes {worst_yield(found, own)}."
    if own.verdict == "pass":
        typical = np.median(own.allowed / found.grid.yields.errors[own.rows])
        finding += f" At a typical mass it would show a bias of {typical:.1f}σ."
    if (share := len(own.rows) / len(found.grid.mass)) < 0.95:
        finding += f" It covers only {share:.0%} of the masses."
    return Check("control", None, own.verdict, CRITERIA["control"], finding)


def _injection(found: Findings) -> Check:
    tests, made = len(found.injections), [each for each in found.injections if each]
    if not made:
        return Check("injection", None, "not made", CRITERIA["injection"], NO_TOYS)
    worst = max(made, key=lambda each: abs(each.fitted - each.injected) / each.allowed(tests))
    finding = (
        f"The worst of {len(made)} signals, {amount(worst.injected)} events at "
        f"{place(found, worst.mass, worst.width)}, is fitted as {measured(worst.fitted, worst.uncertainty)}."
    )
    finding += f" The toys of {tests - len(made)} more do not converge." * (len(made) < tests)
    return Check("injection", None, "pass" if worst.passes(tests) else "fail", CRITERIA["injection"], finding)


def _variants(number: int, peak: CheckedPeak, kind: Kind) -> Check:
    verdict, deciding = survival(peak.local_z, kind, peak.variants)
    own = [each for each in peak.variants if each.kind == kind]
    if not deciding:
        reasons = dict.fromkeys(str(each.remark) for each in own)
        return Check(
            kind, number, verdict, CRITERIA[kind], "No variant can be judged. " * bool(own[0].name) + " ".join(reasons)
        )
    z = [each.z for each in own if each.z is not None and not each.remark]
    reached, least = min(deciding, key=lambda pair: pair[0] - pair[1])
    span = f"{min(z):z.1f}" + f" to {max(z):z.1f}" * (round(min(z), 1) < round(max(z), 1))
    finding = f"Z is {span} in {len(z)} variant(s), and {peak.local_z:.1f} in the scan."
    is_median = round(reached, 1) != round(min(z), 1)
    finding += f" {f'The median is {reached:z.1f}, and it' if is_median else 'It'} must reach {least:z.1f}."
    return Check(kind, number, verdict, CRITERIA[kind], finding)


def halves_name(own: Halves) -> str:
    return f"{own.column} {own.names[0]} against {own.names[1]}"


def _halves(found: Findings, number: int, peak: CheckedPeak) -> Check:
    made = [each for each in peak.halves if each.verdict != "not made"]
    if not made:
        reasons = " ".join(dict.fromkeys(str(each.reason) for each in peak.halves))
        return Check("halves", number, "not made", CRITERIA["halves"], reasons)
    worst = max(made, key=lambda each: (each.verdict == "fail", abs(each.z or 0)))
    assert worst.events and worst.errors and worst.background and worst.z is not None
    yields = " and ".join(map(measured, worst.events, worst.errors))
    low, high = sorted(np.divide(worst.events, np.maximum(worst.background, 1e-300)))
    factor = f"{high / low:.1f}" if high < _PLAIN_FACTOR * low else f"over {_PLAIN_FACTOR}"
    finding = (
        f"The worst of {len(made)} split(s), {halves_name(worst)}, has {yields} events on backgrounds of "
        f"{' and '.join(map(amount, worst.background))}. That is a factor of {factor}, at {abs(worst.z):.1f}σ. Chance "
        f"explains {critical_z(sum(len(each.halves) for each in found.peaks)):.1f}σ."
    )
    finding += f" {len(peak.halves) - len(made)} more could not be compared." * (len(made) < len(peak.halves))
    return Check("halves", number, joined(each.verdict for each in made), CRITERIA["halves"], finding)


def _of_peaks(found: Findings) -> Iterator[Check]:
    """The checks of each peak. A kind that none has, for one and the same reason, is listed once."""
    name: Any
    for name in (*get_args(Kind), "halves"):
        own = [
            _halves(found, number, peak) if name == "halves" else _variants(number, peak, name)
            for number, peak in enumerate(found.peaks)
        ]
        reasons = {each.finding for each in own} or {_BLIND if found.blind else _NO_PEAK}
        if len(reasons) == 1 and all(each.verdict == "not made" for each in own):
            own = [Check(name, None, "not made", CRITERIA[name], reasons.pop())]
        yield from own


def checks_of(found: Findings) -> list[Check]:
    return [_functions(found), _control(found), _injection(found), *_of_peaks(found)]


def title_of(found: Findings, check: Check) -> str:
    if check.peak is None:
        return TITLES[check.name]
    return f"{TITLES[check.name]}, for the peak at {place(found, (own := found.peaks[check.peak]).mass, own.width)}"


def answer(found: Findings, checks: Sequence[Check]) -> str:
    """The headline. It names what fails, and what was not checked."""
    failed, missing = ([each for each in checks if each.verdict == verdict] for verdict in ("fail", "not made"))
    made = len(checks) - len(missing)
    if failed:
        names = [(title := title_of(found, each))[0].lower() + title[1:] for each in failed]
        text = f"{len(failed)} of {made} checks fail{'s' * (len(failed) == 1)}: {'; '.join(names[:_MOST_NAMED])}"
        text += "; and more." if len(names) > _MOST_NAMED else "."
    else:
        text = f"{'All' if made > 2 else 'The'} {made} checks that were made pass." if made > 1 else "One check passes."
    kinds = list(
        dict.fromkeys(
            TITLES[each.name][0].lower() + TITLES[each.name][1:] + " for some peaks" * (each.peak is not None)
            for each in missing
        )
    )
    text += f" Not made: {listed(kinds)}." * bool(missing) + f" {NOT_COVERED}" * found.beside_guided
    return text if made else "No check could be made."
