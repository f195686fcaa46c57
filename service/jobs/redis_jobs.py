"""Jobs on Celery workers, as the web server sees them."""

import json
import logging
import secrets
import time
from typing import Any

from service.jobs.redis_board import ACTIVE, WORKERS_ALIVE, Board
from service.jobs.state import JobState, admit, failure, state_of
from service.redis_client import redis_client
from service.settings import settings
from solvers.errors import ModelError

log = logging.getLogger("structpop")

PREFIX = "celery-"
# A running job is worth waiting for, and its results may be large.
POLL_PATIENCE_SECONDS = 3.0
REST_SECONDS = 5.0
NO_WORKER = ModelError("jobs", "The workers have stopped, so this was not solved. Run it again.")

_resting_until = 0.0


def owns(job_id: str) -> bool:
    return job_id.startswith(PREFIX) and settings().redis_url is not None


def submit(task: str, payloads: list[Any], visitor: str, slot: str) -> str | None:
    """The job's id, or None if Redis or the workers are away and it must run on this machine."""
    global _resting_until
    if time.monotonic() < _resting_until:
        return None
    try:
        if not redis_client().exists(WORKERS_ALIVE):
            log.warning("No `structpop worker` is running, so a job runs on this machine")
            return None
        redis = redis_client(POLL_PATIENCE_SECONDS)
        board = Board(redis, PREFIX + secrets.token_hex(16))
        with redis.lock("structpop:admission", timeout=5, sleep=0.005, blocking_timeout=10):
            _make_room(redis, visitor, slot)
            board.create(task, payloads, json.dumps([visitor, slot]))
        _send_ticket(board.job_id, 1)
    except ModelError:
        raise
    except Exception as error:
        _resting_until = time.monotonic() + REST_SECONDS
        log.warning("Redis is not working, so a job runs on this machine: %s", error)
        return None
    return board.job_id


def poll(job_id: str) -> JobState:
    try:
        return _state(Board(redis_client(POLL_PATIENCE_SECONDS), job_id))
    except Exception as error:
        log.warning("Redis is not working, so a job is lost: %s", error)
        return JobState("lost")


def cancel(job_id: str) -> None:
    try:
        board = Board(redis_client(), job_id)
        if board.redis.exists(board.job):
            board.cancel()
    except Exception as error:
        log.warning("Redis is not working, so a job is left to expire: %s", error)


def _send_ticket(job_id: str, ticket: int) -> None:
    from service.jobs.celery_worker import send_ticket  # Celery loads only where it is used

    send_ticket(job_id, ticket)


def _make_room(redis: Any, visitor: str, slot: str) -> None:
    """Cancel the job that this one replaces, then hold the rest against the limits."""
    visitors = []
    for job_id, owner in redis.hgetall(ACTIVE).items():
        board = Board(redis, job_id.decode())
        parts, finished = redis.pipeline().hget(board.job, "parts").hlen(board.outcomes).execute()
        if parts is None:
            redis.hdel(ACTIVE, job_id)
        elif json.loads(owner) == [visitor, slot]:
            board.cancel()
        elif finished < int(parts):
            visitors.append(json.loads(owner)[0])
    admit(visitors.count(visitor), len(visitors))


def _state(board: Board) -> JobState:
    under_way, ticket, lapsed = board.review()
    if lapsed:
        log.warning("A worker ended in the middle of %d part(s), which are solved again", lapsed)
    if ticket and board.redis.exists(WORKERS_ALIVE):
        _send_ticket(board.job_id, ticket)
    elif ticket:
        board.fail_waiting(failure(NO_WORKER))
    batch = board.redis.pipeline().hmget(board.job, "parts", "cancelled", "posted")
    (parts, cancelled, posted), outcomes = batch.hgetall(board.outcomes).execute()
    if cancelled or parts is None:
        return JobState("cancelled" if cancelled else "lost")
    if len(outcomes) == int(parts):
        return state_of("done", 1.0, outcomes)
    return state_of("running", min((len(outcomes) + under_way) / int(parts), 1.0), outcomes, posted)
