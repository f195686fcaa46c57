"""The pool of processes that runs jobs when there is no Redis."""

import json
import signal
from contextlib import closing

import psutil
import pytest

from service.files import load_model
from service.jobs import pool as pool_module
from service.jobs.pool import Pool
from service.jobs.state import state_of
from service.jobs.tasks import name_of, run_part
from service.limits import Busy
from service.sweep import payloads, solve_point
from service.web.endpoints import answer_as_job
from tests.exact import exact_density, peak_error
from tests.servers import wait_until
from tests.service.models import paper, slow

POINT, ANSWER = name_of(solve_point), name_of(answer_as_job)
QUICK = {"endpoint": "solve", "body": {"model": paper(), "times": [1]}}
SLOW = {"endpoint": "solve", "body": {"model": slow(), "methods": ["discrete"], "points": 2}}


def points(model, *values):
    return payloads(load_model(model), values or [{}])


def finished(pool, job):
    wait_until(lambda: pool.poll(job)[0] != "running", "the job")
    return state_of(*pool.poll(job))


def under_way(pool, job):
    """The process that is in the middle of the job."""
    wait_until(lambda: any(r.job is pool.jobs[job] and r.progress for r in pool.runs), "progress")
    return next(run.worker.process for run in pool.runs if run.job is pool.jobs[job])


@pytest.fixture(scope="module")
def warm():
    with closing(Pool(serving=True)) as pool:
        pool.share = 1
        yield pool


@pytest.fixture
def pool(warm):
    yield warm
    for job in list(warm.jobs):
        warm.cancel(job)
    wait_until(lambda: not warm.runs, "the pool to rest")


def test_parts_give_their_own_results_and_errors(pool):
    state = finished(pool, pool.submit(POINT, points(paper(), {}, {"kf": -1}, {"N": 9}), "a", "x"))
    assert (state.status, state.progress) == ("done", 1)
    assert state.results[0]["peak"] == pytest.approx(exact_density(50, [2]).max(), rel=1e-6)
    assert state.results[2]["peak"] == pytest.approx(exact_density(9, [2]).max(), rel=1e-6)
    assert (list(state.errors), state.errors[1]["field"]) == ([1], "rates.forward")
    assert pool.poll("no such job")[0] == "lost"


def test_a_newer_job_stops_the_older_in_its_slot(pool):
    older = pool.submit(ANSWER, [SLOW], "a", "x")
    under_way(pool, older)
    assert 0 < pool.poll(older)[1] < 1
    state = finished(pool, pool.submit(ANSWER, [QUICK], "a", "x"))
    density = json.loads(state.results[0])["density"]["discrete"]
    assert peak_error(density, exact_density(50, [1])) < 1e-6
    assert (pool.poll(older)[0], pool.runs) == ("cancelled", [])


@pytest.mark.slow
def test_one_visitor_cannot_take_every_process_or_pass_the_limits(pool, configured):
    configured(max_jobs_per_visitor=2, max_jobs=3)
    for slot in "xy":
        pool.submit(ANSWER, [SLOW, SLOW], "greedy", slot)
    with pytest.raises(Busy, match="STRUCTPOP_MAX_JOBS_PER_VISITOR"):
        pool.submit(ANSWER, [SLOW], "greedy", "z")
    assert finished(pool, pool.submit(POINT, points(paper()), "other", "x")).results
    pool.submit(ANSWER, [SLOW], "other", "x")
    with pytest.raises(Busy, match=r"STRUCTPOP_MAX_JOBS\)"):
        pool.submit(POINT, points(paper()), "third", "x")
    assert len(pool.runs) == 2


def test_a_part_is_reported_if_no_process_can_start(pool, monkeypatch):
    monkeypatch.setattr(pool, "idle", [])
    monkeypatch.setattr("sys.executable", "no-such-python")
    state = finished(pool, pool.submit(ANSWER, [QUICK], "a", "x"))
    assert "No process can start" in state.errors[0]["message"]


def test_a_job_that_nobody_polls_is_dropped(pool, monkeypatch):
    job = pool.submit(ANSWER, [SLOW], "a", "x")
    monkeypatch.setattr(pool_module, "ABANDONED_SECONDS", 0)
    wait_until(lambda: not pool.runs, "the job to stop")
    assert pool.poll(job)[0] == "lost"


@pytest.mark.slow
def test_a_killed_process_is_tried_again_and_then_reported(pool):
    job = pool.submit(ANSWER, [SLOW, QUICK], "a", "x")
    for _ in range(2):
        process = under_way(pool, job)
        process.kill()
        wait_until(lambda p=process: all(r.worker.process is not p for r in pool.runs), "its end")
    state = finished(pool, job)
    assert "ended twice" in state.errors[0]["message"]
    assert list(state.results) == [1]


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs a process to be frozen")
@pytest.mark.slow
def test_a_part_that_stops_answering_is_killed_at_the_limit(pool):
    job = pool.submit(ANSWER, [SLOW], "a", "x")
    process = under_way(pool, job)
    process.send_signal(signal.SIGSTOP)
    pool.runs[0].kill_at = 0
    assert "STRUCTPOP_MAX_SOLVE_SECONDS" in finished(pool, job).errors[0]["message"]
    assert process.poll() is not None


@pytest.mark.skipif(not psutil.LINUX, reason="reads a process's niceness and threads")
@pytest.mark.slow
def test_processes_yield_keep_to_one_blas_thread_and_end_with_their_parent(configured, monkeypatch):
    configured(job_niceness=1)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    with closing(Pool(serving=True)) as pool:
        assert finished(pool, pool.submit(POINT, points(paper()), "a", "x")).results
        child = pool.idle[0].process
        assert psutil.Process(child.pid).nice() == min(psutil.Process().nice() + 1, 19)
        assert psutil.Process(child.pid).num_threads() == 2  # it solves, and it listens
        child.stdin.close()
        assert child.wait(60) == 0


@pytest.mark.parametrize("name", ["os:system", "service.files:load_model"])
def test_only_registered_tasks_run(name):
    assert "error" in json.loads(run_part(name, "atherosclerosis", print))
