"""Jobs on real Celery workers, through a real Redis."""

import math
import shutil
from contextlib import ExitStack

import pytest

from service import jobs
from service.files import load_model
from service.jobs import celery_worker as celery_module
from service.jobs import redis_board, redis_jobs
from service.limits import Busy
from service.redis_client import redis_client
from service.sweep import payloads, solve_point
from service.web.endpoints import answer_as_job
from tests.exact import exact_density
from tests.servers import celery_worker, redis_server, wait_until
from tests.service.models import paper, slow

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("redis-server"), reason="no redis-server"),
]


@pytest.fixture(scope="module")
def machines():
    with ExitStack() as stack:
        redis = stack.enter_context(redis_server())
        yield redis, [stack.enter_context(celery_worker(redis_url=redis.url)) for _ in range(2)]
    celery_module.celery_app.cache_clear()


@pytest.fixture
def cluster(machines, configured, monkeypatch):
    configured(redis_url=machines[0].url, max_jobs_per_visitor=2)
    monkeypatch.setattr(redis_jobs, "REST_SECONDS", 0)
    return machines


def submit(model, points, slot="sweep", visitor="someone"):
    return jobs.submit(solve_point, payloads(load_model(model), points), visitor, slot)


def finished(job):
    wait_until(lambda: jobs.poll(job).status != "running", "the job")
    return jobs.poll(job)


def parts_under_way(job):
    jobs.poll(job)
    return redis_client(5).hlen(f"structpop:{job}:leases")


def assert_right(state, points):
    assert (state.status, state.errors, len(state.results)) == ("done", {}, len(points))
    for index, point in enumerate(points):
        peak = exact_density(50, [2], kf=point["kf"]).max()
        assert state.results[index]["peak"] == pytest.approx(peak, rel=1e-6)


def test_a_sweep_spreads_over_the_workers_and_a_newer_one_stops_it(cluster):
    film = {"endpoint": "solve", "body": {"model": slow(), "methods": ["discrete"], "points": 2}}
    older = jobs.submit(answer_as_job, [film] * 3, "someone", "sweep")
    assert redis_jobs.owns(older)
    wait_until(lambda: parts_under_way(older) == 2 and jobs.poll(older).progress > 0, "both")
    other = submit(slow(), [{}], slot="other")
    with pytest.raises(Busy, match="STRUCTPOP_MAX_JOBS_PER_VISITOR"):
        submit(paper(), [{}], slot="third")
    jobs.cancel(other)
    points = [{"kf": 1 + index / 10} for index in range(20)]
    assert_right(finished(submit(paper(), points)), points)
    assert jobs.poll(older).status == jobs.poll(other).status == "cancelled"
    wait_until(lambda: all("stopped" in worker.log() for worker in cluster[1]), "both to stop")


def test_a_failed_point_is_reported_beside_the_rest(cluster):
    state = finished(submit(paper(), [{"kf": -1}, {"kf": 1}]))
    assert (state.errors[0]["field"], list(state.results)) == ("rates.forward", [1])


def test_redis_stopped_and_started_again(cluster, caplog):
    redis, points = cluster[0], [{"kf": 0.7}, {"kf": 0.8}]
    caught = submit(slow(), [{}])
    redis.stop()
    assert jobs.poll(caught).status == "lost"
    meanwhile = submit(paper(), points)
    assert not redis_jobs.owns(meanwhile)
    assert "runs on this machine" in caplog.text
    assert_right(finished(meanwhile), points)
    redis.start()
    wait_until(lambda: redis_client(5).exists(redis_board.WORKERS_ALIVE), "the workers to return")
    assert jobs.poll(caught).status == "lost"
    afterwards = submit(paper(), points)
    assert redis_jobs.owns(afterwards)
    assert_right(finished(afterwards), points)
    both = submit(slow(), [{"kf": 1}, {"kf": 2}])
    wait_until(lambda: parts_under_way(both) == 2, "each worker to connect again")
    jobs.cancel(both)


def test_the_points_of_a_killed_worker_are_solved_by_another(cluster, caplog):
    points = [{"N": 50_000 + index} for index in range(3)]
    job = submit(paper(), points)
    wait_until(lambda: parts_under_way(job) == 2, "both workers to be solving")
    cluster[1][0].stop()
    state = finished(job)
    assert (state.errors, sorted(state.results)) == ({}, [0, 1, 2])
    assert "solved again" in caplog.text
    for index, point in enumerate(points):  # dM/dt = 1/2 − 1.25 M, from (N + 1)/N
        total = 0.4 + (0.6 + 1 / point["N"]) * math.exp(-2.5)
        assert state.results[index]["total"] == pytest.approx(total, rel=1e-6)


def test_points_are_reported_when_the_last_worker_is_killed(cluster, monkeypatch):
    monkeypatch.setattr(redis_board, "LEASE_SECONDS", 1)
    job = submit(slow(), [{"kf": 1}, {"kf": 2}, {"kf": 3}])
    wait_until(lambda: parts_under_way(job), "a worker to be solving")
    for worker in cluster[1]:
        worker.stop()
    redis_client(5).expire(redis_board.WORKERS_ALIVE, 1)
    state = finished(job)
    assert sorted(state.errors) == [0, 1, 2]
    assert "workers have stopped" in state.errors[2]["message"]
