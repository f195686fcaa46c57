"""Runs jobs on a bounded set of warm processes, taking the visitors in turn."""

import logging
import secrets
import threading
import time
from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Any

from service.jobs.state import (
    ABANDONED_SECONDS,
    ATTEMPTS,
    DIED,
    GRACE_SECONDS,
    Status,
    admit,
    failure,
)
from service.jobs.worker import Worker
from service.limits import out_of_time
from service.settings import settings
from solvers.errors import ModelError

log = logging.getLogger("structpop")

# Results wait for their pages in memory. Past this many bytes the oldest finished jobs go.
KEPT_BYTES = 500_000_000
# A new process imports its libraries before it starts its first part.
START_SECONDS = 120.0


@dataclass(eq=False)
class _PoolJob:
    task: str
    payloads: list[Any]
    visitor: str
    slot: str
    waiting: deque[int]
    polled: float = field(default_factory=time.monotonic)
    served: float = 0.0
    cancelled: bool = False
    posted: str = ""
    outcomes: dict[int, str] = field(default_factory=dict)
    deaths: Counter[int] = field(default_factory=Counter)

    @property
    def party(self) -> str:
        """Who takes a turn: visitors named "PARTY/NAME" take theirs together."""
        return self.visitor.partition("/")[0]

    @property
    def status(self) -> Status:
        if self.cancelled:
            return "cancelled"
        return "done" if len(self.outcomes) == len(self.payloads) else "running"


@dataclass(eq=False)
class _Run:
    job: _PoolJob
    index: int
    worker: Worker
    kill_at: float
    progress: float = 0.0
    begun: bool = False


class Pool:
    """A visitor may use `job_workers` processes. There is one more, so that none can use all."""

    def __init__(self, serving: bool) -> None:
        self.serving = serving
        self.share = settings().job_workers
        self.jobs: dict[str, _PoolJob] = {}
        self.runs: list[_Run] = []
        self.idle = [Worker(serving)]
        self.lock = threading.RLock()
        self.closed = threading.Event()
        threading.Thread(target=self._supervise, daemon=True).start()

    def submit(self, task: str, payloads: list[Any], visitor: str, slot: str) -> str:
        with self.lock:
            for job_id, job in list(self.jobs.items()):
                if (job.visitor, job.slot) == (visitor, slot):
                    self.cancel(job_id)
            active = [job for job in self.jobs.values() if job.status == "running"]
            admit(sum(job.visitor == visitor for job in active), len(active))
            job_id = secrets.token_hex(16)
            self.jobs[job_id] = _PoolJob(task, payloads, visitor, slot, deque(range(len(payloads))))
            self._start_parts()
            return job_id

    def poll(self, job_id: str) -> tuple[Status, float, dict[int, str], str]:
        """The status, the progress, the outcomes so far and the last that the job has posted."""
        with self.lock:
            if (job := self.jobs.get(job_id)) is None:
                return "lost", 0.0, {}, ""
            job.polled = time.monotonic()
            under_way = sum(run.progress for run in self.runs if run.job is job)
            progress = (len(job.outcomes) + under_way) / len(job.payloads) if job.payloads else 1.0
            return job.status, progress, dict(job.outcomes), job.posted

    def cancel(self, job_id: str) -> None:
        with self.lock:
            if (job := self.jobs.get(job_id)) is None or job.cancelled:
                return
            job.cancelled, job.payloads, job.outcomes = True, [], {}
            job.waiting.clear()
            for run in self.runs:
                if run.job is job and run.begun:  # one that is still loading is worth keeping
                    run.kill_at = min(run.kill_at, time.monotonic() + GRACE_SECONDS)

    def close(self) -> None:
        with self.lock:
            self.closed.set()
            for job_id in self.jobs:
                self.cancel(job_id)
            for run in self.runs:
                run.worker.kill()
            while self.idle:
                self.idle.pop().close()

    def _start_parts(self) -> None:
        while len(self.runs) <= self.share:
            busy = Counter(run.job.party for run in self.runs)
            ready = [j for j in self.jobs.values() if j.waiting and busy[j.party] < self.share]
            if not ready:
                return
            job = min(ready, key=lambda j: (busy[j.party], j.served))
            job.served = time.monotonic()
            index = job.waiting.popleft()
            try:
                worker = self.idle.pop() if self.idle else Worker(self.serving)
            except OSError as error:
                job.outcomes[index] = failure(ModelError("jobs", f"No process can start: {error}."))
                continue
            run = _Run(job, index, worker, job.served + START_SECONDS)
            self.runs.append(run)
            payload = job.payloads[run.index]
            threading.Thread(target=self._attend, args=(run, payload), daemon=True).start()

    def _attend(self, run: _Run, payload: Any) -> None:
        def follow(progress: float, posted: str) -> None:
            with self.lock:
                if not run.begun:
                    allowed = 0 if run.job.cancelled else settings().max_solve_seconds
                    run.kill_at = time.monotonic() + allowed + GRACE_SECONDS
                run.begun, run.progress = True, progress
                run.job.posted = posted or run.job.posted
            if run.job.cancelled:
                run.worker.cancel()

        run.worker.order(run.job.task, payload)
        outcome = run.worker.outcome(follow)
        with self.lock:
            self.runs.remove(run)
            overdue = time.monotonic() > run.kill_at
            if outcome is None or overdue or self.closed.is_set():
                run.worker.close()
            else:
                self.idle.append(run.worker)
            if not run.job.cancelled:
                self._record(run, outcome or (failure(out_of_time()) if overdue else None))
            self._start_parts()

    def _record(self, run: _Run, outcome: str | None) -> None:
        job = run.job
        if outcome is None:
            log.warning("A job's process ended in the middle of part %d of %s", run.index, job.task)
            job.deaths[run.index] += 1
            if job.deaths[run.index] < ATTEMPTS:
                job.waiting.appendleft(run.index)
                return
        job.outcomes[run.index] = outcome or failure(DIED)

    def _supervise(self) -> None:
        while not self.closed.wait(0.25):
            with self.lock:
                for run in self.runs:
                    if time.monotonic() > run.kill_at:
                        run.worker.kill()
                for worker in [w for w in self.idle if w.process.poll() is not None]:
                    self.idle.remove(worker)
                    worker.close()
                if self.serving:
                    self._forget_old_jobs()

    def _forget_old_jobs(self) -> None:
        kept = 0
        for job_id, job in reversed(list(self.jobs.items())):
            crowded_out = kept > KEPT_BYTES and job.status == "done"
            if crowded_out or time.monotonic() > job.polled + ABANDONED_SECONDS:
                self.cancel(job_id)
                del self.jobs[job_id]
            kept += sum(map(len, job.outcomes.values()))
