"""A signal's limit: the spectrum alone, and then classifiers at sizes that enclose the limit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sigma_lightning.inference.limits.cls import ClsCalculator, Limit
from sigma_lightning.inference.limits.exclusion import LimitsAtSize, expected_limits, log_observed, observed_limit
from sigma_lightning.inference.limits.toy_cls import cls_limit
from sigma_lightning.progress import say
from sigma_lightning.thresholds import THRESHOLDS
from sigma_lightning.workflows.publication.limit_jobs import LimitPlan, SizeJobs, without_variation
from sigma_lightning.workflows.resources import Resources
from sigma_lightning.workflows.runner import raise_failures, run_jobs
from sigma_lightning.workflows.template_requests import SharedDataset


@dataclass(eq=False)
class LimitSearch:
    """The search for one signal's limit. `jobs` has those of each size that has been trained.

    With a `guide`, the expected limits are those of the spectrum alone times these five factors. Only the real data
    then train classifiers.
    """

    plan: LimitPlan
    guide: np.ndarray | None = None
    jobs: dict[int, SizeJobs] = field(default_factory=dict)

    @cached_property
    def inclusive(self) -> Limit:
        """The limit of the spectrum alone. Few events get toys."""
        plan = self.plan
        return cls_limit(
            plan.expected.inclusive, plan.observed.inclusive if plan.observed else None, plan.settings.seed
        )

    @cached_property
    def _ladder(self) -> list[int]:
        """The sizes that may be trained, rising. By default they fall from the spectrum's own expected limit."""
        signal, settings = self.plan.hypothesis.samples, THRESHOLDS.signal_limits
        largest = min(signal.most_trained, self.inclusive.expected[2] / signal.added_weight)
        sizes = (int(float(f"{largest / settings.size_ratio**step:.3g}")) for step in range(settings.most_sizes))
        own = self.plan.settings.sizes or (max(settings.smallest_size, size) for size in sizes)
        return sorted({min(size, signal.most_trained) for size in own})

    @property
    def sizes(self) -> list[LimitsAtSize]:
        """The limits of the classifiers, by rising size."""
        return [self.jobs[size].result() for size in sorted(self.jobs)]

    def _descending(self, left: list[int]) -> list[int]:
        """Ever smaller sizes, down to below the expected -2σ limit."""
        if not self.jobs:
            return left[-THRESHOLDS.signal_limits.first_sizes :]
        is_enclosed = self.limit.expected[0] > self.sizes[0].events
        return [] if is_enclosed else left[-THRESHOLDS.signal_limits.further_sizes :]

    def _enclosing(self, left: list[int], expected: float) -> list[int]:
        """The two sizes about the expected limit, and then the next one until they enclose the observed limit."""
        if not self.jobs:
            place = int(np.searchsorted(left, expected / self.plan.hypothesis.samples.added_weight))
            return left[max(0, place - 1) : place + 1]
        is_excluded = [log_observed(size.on_data) < np.log(size.events) for size in self.sizes]
        if not is_excluded[-1]:
            return [size for size in left if size > max(self.jobs)][:1]
        return [size for size in left if size < min(self.jobs)][-1:] if all(is_excluded) else []

    def next_sizes(self) -> list[int]:
        """The sizes to train now. There are none once the limit is known."""
        if self.plan.refusal or (self.guide is not None and self.plan.observed is None):
            return []
        left = [size for size in self._ladder if size not in self.jobs]
        if self.plan.settings.sizes:
            return left
        if self.guide is None:
            return self._descending(left)
        return self._enclosing(left, self.guide[2] * self.inclusive.expected[2])

    @property
    def limit(self) -> Limit:
        if self.plan.refusal:
            return self.inclusive
        if self.guide is None:
            return Limit(observed_limit(self.sizes), expected_limits(self.sizes, self.plan.settings.retrainings))
        expected = np.sort(self.guide * self.inclusive.expected).clip(self._least)
        return Limit(observed_limit(self.sizes) if self.jobs else None, expected.tolist())

    @property
    def _least(self) -> float:
        """The events below which no size is trained, and no limit lies."""
        return min(self.jobs if self.guide is None else self._ladder) * self.plan.hypothesis.samples.added_weight

    @property
    def at_most(self) -> list[str]:
        """Which of the limits are the smallest size, and would be lower."""
        limit = self.limit
        named = {"observed": limit.observed, "expected": limit.expected[2]}
        return (
            [] if self.plan.refusal else [name for name, own in named.items() if own and np.isclose(own, self._least)]
        )

    @cached_property
    def z(self) -> float | None:
        """The significance of an excess like the signal, before any trials. None if blind."""
        if self.plan.observed is None:
            return None
        peak = self.plan.hypothesis.samples.peak
        alone = self.plan.settings.data.search.test(peak.mass, peak.width)
        return max(
            [
                0.0,
                alone.local_z if alone else 0.0,
                *(float(np.median([each.z or 0 for each in size.on_data])) for size in self.sizes),
            ]
        )

    def expected_without(self, variation: str) -> float:
        """What the median expected limit would be without one variation."""
        if not self.plan.refusal:
            return expected_limits(self.sizes, self.plan.settings.retrainings, variation)[2]
        model = self.plan.expected.inclusive
        change = ClsCalculator(without_variation(model, variation)).expected() / ClsCalculator(model).expected()
        return self.inclusive.expected[2] * change


def complete(searches: Sequence[LimitSearch], resources: Resources, announce: Callable[[list[int]], str]) -> None:
    """Train what the searches ask for, side by side, until each has its limit."""
    while wanted := [(search, size) for search in searches for size in search.next_sizes()]:
        say(announce(sorted(size for _, size in wanted)))
        new = [search.plan.size(size, pseudo_data=search.guide is None) for search, size in wanted]
        jobs = list({job.folder: job for each in new for job in each.on_pseudo_data + each.on_data}.values())
        run = searches[0].plan.settings.data.run
        raise_failures(run_jobs(jobs, resources, run.classes, SharedDataset.of(run)), "The finished jobs are kept.")
        for (search, size), own in zip(wanted, new, strict=True):
            search.jobs[size] = own
