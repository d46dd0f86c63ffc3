"""Running jobs side by side, each after those that it needs.

The jobs go to `concurrent.futures` executors: those of `processes` for this machine's GPUs and cores, or Dask's for a
cluster. One loop, `_submit_and_collect`, serves them all.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from multiprocessing import current_process

from sigma_lightning.errors import SigmaError
from sigma_lightning.forks import may_fork
from sigma_lightning.machine import cores
from sigma_lightning.progress import say, say_once
from sigma_lightning.workflows.dask_cluster import cluster_executor, execute_on_worker, with_visible_result
from sigma_lightning.workflows.jobs import RESULT, Job, Outcome, execute, one_thread
from sigma_lightning.workflows.processes import ThisProcess, forked_pool, memory_mapped, own_process, process_pool
from sigma_lightning.workflows.resources import Resources, gpus, has_accelerator
from sigma_lightning.workflows.template_requests import SharedDataset, close_runs

_DIED = Outcome("A worker process died, perhaps out of memory. Run the command again, with fewer --workers.")

Report = Callable[[Job, Outcome], None]


@dataclass(frozen=True)
class _Slot:
    """Room for one job at a time in an `executor`, and the `task` that runs a job there.

    A `sampler` draws a job's templates just before it starts, so that no more are in memory than there are slots.
    """

    executor: Executor
    task: Callable[[Job], Outcome]
    sampler: "_Slot | None" = None

    def submit(self, job: Job) -> Future[Outcome]:
        if self.sampler and job.templates:
            if (ahead := _outcome(sampling := self.sampler.submit(job))).failure:
                return sampling
            job = replace(job, sampled=ahead.sampled)
        return self.executor.submit(self.task, job)


@dataclass
class _Log:
    """Tells the user of each job that ends, out of the `total`, and keeps the `failures` by the jobs' names."""

    total: int
    ended: int = 0
    failures: dict[str, str] = field(default_factory=dict)

    def report(self, job: Job, outcome: Outcome) -> None:
        self.ended += 1
        for notice in outcome.notices:
            say_once(notice)
        say(f"[{self.ended}/{self.total}] {job.name}" + (f" FAILED: {outcome.failure}" if outcome.failure else ""))
        if outcome.failure:
            self.failures[job.name] = outcome.failure


def run_jobs(
    jobs: list[Job], resources: Resources, classes: Sequence[type] = (), shared: SharedDataset | None = None
) -> dict[str, str]:
    """Run the jobs that are not finished, and return the error of each that failed, by its name.

    Args:
        jobs: The jobs, in the order in which they should start.
        resources: Where they may run.
        classes: A user's own classes that the jobs use, and that a worker could not import.
        shared: A run's events, which jobs on this machine's cores then need not read again.
    """
    waiting = [job for job in jobs if not job.done]
    _announce(jobs, waiting)
    log = _Log(len(waiting))
    while ready := [job for job in waiting if all(need.done for need in job.needs)]:
        if resources.scheduler:
            _run_on_cluster(ready, resources.scheduler, resources, classes, log.report)
        else:
            _run_here(ready, resources, classes, shared, log.report)
        started = {job.name for job in ready}
        waiting = [job for job in waiting if job.name not in started]
    close_runs()
    return log.failures | {job.name: "A job that it needs has failed." for job in waiting}


def raise_failures(failures: dict[str, str], what_is_kept: str) -> None:
    """Turn the failures of `run_jobs`, if there are any, into one error."""
    if failures:
        name, reason = next(iter(failures.items()))
        raise SigmaError(
            f"{len(failures)} job(s) failed. {name}: {reason}\n"
            f"{what_is_kept} Run the command again to retry just those."
        )


def _announce(jobs: list[Job], waiting: list[Job]) -> None:
    say(f"{len(jobs)} jobs: {len(jobs) - len(waiting)} finished earlier, {len(waiting)} to run.")
    earlier = {path.parent.name.rpartition("@")[0] for path in jobs[0].root.glob(f"jobs/*/{RESULT}")}
    if changed := [job.name for job in waiting if job.name in earlier and not (job.folder / RESULT).exists()]:
        say(f"The settings, inputs or code of {len(changed)} finished job(s), such as {changed[0]}, have changed.")


def _run_here(
    jobs: list[Job], resources: Resources, classes: Sequence[type], shared: SharedDataset | None, report: Report
) -> None:
    """Any GPUs take the jobs that belong there. The first one then samples for the rest, while those run on the cores.

    Each GPU is opened by one process alone. With a single GPU, that is the command's own.
    """
    wanted = any(job.on_device or job.templates for job in jobs)
    devices = gpus(resources.accelerator)[: resources.workers] if wanted else []
    if not devices:
        return _run_on_cores(jobs, resources, classes, shared, report)

    def slot_on(device: str, stack: ExitStack, only_templates: bool = False) -> _Slot:
        task = partial(execute, device=device, classes=classes, only_templates=only_templates)
        if len(devices) == 1:
            return _Slot(ThisProcess(), partial(task, shared=shared))
        return _Slot(stack.enter_context(own_process()), task)

    with ExitStack() as stack:
        own = [job for job in jobs if job.on_device]
        _submit_and_collect(own, [slot_on(device, stack) for device in devices[: len(own)]], report)
    with ExitStack() as stack:
        sampler = slot_on(devices[0], stack, only_templates=True)
        _run_on_cores([job for job in jobs if not job.on_device], resources, classes, shared, report, sampler)


def _prepare(job: Job, shared: SharedDataset | None, stack: ExitStack) -> None:
    """Open what all jobs like this one need, once for all copies of the process. The job itself reports any fault."""
    with suppress(Exception), one_thread():
        if shared:
            stack.enter_context(shared.in_its_run())
        for request in job.templates.values():
            request.prepared("cpu")


def _run_on_cores(
    jobs: list[Job],
    resources: Resources,
    classes: Sequence[type],
    shared: SharedDataset | None,
    report: Report,
    sampler: _Slot | None = None,
) -> None:
    most = 1 if current_process().daemon else resources.workers or cores()  # a daemon may start no processes
    workers = min(most, len(jobs))
    with ExitStack() as stack:
        if workers <= 1:
            executor: Executor = ThisProcess()
        elif may_fork() and not has_accelerator():
            _prepare(jobs[0], shared, stack)
            executor, shared = stack.enter_context(forked_pool(workers)), None
        else:
            load = shared and stack.enter_context(memory_mapped(shared.load()))
            shared = replace(shared, load=load) if shared and load else None  # or each worker reads the events itself
            executor = stack.enter_context(process_pool(workers))
        if sampler and workers > 1:  # the workers import the jobs' code while the sampler opens the run
            for job in jobs[:workers]:
                executor.submit(callable, job.function)
        slot = _Slot(executor, partial(execute, device="cpu", classes=classes, shared=shared), sampler)
        _submit_and_collect(jobs, [slot] * workers, report)


def _run_on_cluster(
    jobs: list[Job], scheduler: str, resources: Resources, classes: Sequence[type], report: Report
) -> None:
    """Dask gets all the jobs at once, since workers may join at any time."""
    with cluster_executor(scheduler) as executor:
        slot = _Slot(executor, partial(execute_on_worker, classes=classes, accelerator=resources.accelerator))
        _submit_and_collect(jobs, [slot] * len(jobs), lambda job, end: report(job, with_visible_result(job, end)))


def _submit_and_collect(jobs: list[Job], slots: list[_Slot], report: Report) -> None:
    """Give each job to the next free slot, and report it when it ends. A slot whose process has died gets no more."""
    waiting, free = deque(jobs), deque(slots)
    running: dict[Future[Outcome], tuple[Job, _Slot]] = {}
    while running or (waiting and free):
        while waiting and free:
            slot = free.popleft()
            with suppress(BrokenExecutor):
                future = slot.submit(waiting[0])
                running[future] = waiting.popleft(), slot
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            job, slot = running.pop(future)
            free.append(slot)
            report(job, _outcome(future))
    for job in waiting:
        report(job, _DIED)


def _outcome(future: Future[Outcome]) -> Outcome:
    """A job's own errors are part of its outcome, so an exception here is the executor's."""
    try:
        return future.result()
    except BrokenExecutor:
        return _DIED
    except Exception as error:  # the job cannot be pickled, it killed several of Dask's workers, or Dask has gone
        return Outcome(f"The job was lost on its way to or from a worker ({type(error).__name__}: {error}).")
