"""The Celery application, and what `structpop worker` does with a message.

A message is a ticket for a job's next part. A worker that takes one sends the job's next ticket to
the back of the queue before it starts. So a sweep spreads over every free worker, and yet a new
job waits for one part of each other job and not for whole sweeps.
"""

import logging
import secrets
import socket
import ssl
import threading
import time
from contextlib import suppress
from functools import cache

from celery import Celery, signals
from redis import RedisError

from service.jobs.redis_board import LEASE_SECONDS, WORKERS_ALIVE, Board, Claim
from service.jobs.state import GRACE_SECONDS
from service.jobs.tasks import Cancelled, run_part
from service.processes import prepare_for_jobs
from service.redis_client import redis_client, redis_url
from service.settings import settings

TASK = "structpop.next_part"
PATIENCE_SECONDS = 10.0
RENEW_SECONDS = 0.25


@cache
def celery_app() -> Celery:
    app, url = Celery("structpop", set_as_current=False), redis_url()
    app.conf.update(
        accept_content=["json"],
        # A plain broker_url would give way to another program's CELERY_BROKER_URL.
        broker_read_url=url,
        broker_write_url=url,
        # Left alone, Celery accepts any certificate.
        broker_use_ssl=url.startswith("rediss:") and {"ssl_cert_reqs": ssl.CERT_REQUIRED},
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        # Without max_retries, sending to a stopped Redis tries again for six seconds.
        broker_transport_options={
            "socket_timeout": 3,
            "socket_connect_timeout": 3,
            "max_retries": 0,
        },
        task_default_queue="structpop",
        task_ignore_result=True,
        task_publish_retry=False,  # polling sends a lost ticket again
        task_time_limit=settings().max_solve_seconds + 2 * GRACE_SECONDS,
        # A busy worker takes no ticket that a free one could use. Celery's count of prefetched
        # messages is off: one left unacknowledged while Redis is down would fill it for ever.
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=0,
        # This only silences a warning: it concerns tasks that are acknowledged late.
        worker_cancel_long_running_tasks_on_connection_loss=True,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
    )
    app.task(name=TASK)(next_part)
    return app


def send_ticket(job_id: str, ticket: int) -> None:
    celery_app().send_task(TASK, (job_id, ticket), ignore_result=True)


def next_part(job_id: str, ticket: int) -> None:
    board = Board(redis_client(PATIENCE_SECONDS), job_id)
    if claim := board.claim(ticket):
        if claim.next_ticket:
            send_ticket(job_id, claim.next_ticket)
        _solve_under_lease(board, claim)


def _solve_under_lease(board: Board, claim: Claim) -> None:
    progress, latest = 0.0, ""
    finished, unwanted = threading.Event(), threading.Event()

    def renew() -> None:
        while not finished.wait(RENEW_SECONDS):
            with suppress(RedisError):
                if not board.renew(claim.part, progress, latest):
                    unwanted.set()

    def report(fraction: float, posted: str) -> None:
        nonlocal progress, latest
        progress, latest = fraction, posted or latest
        if unwanted.is_set():
            raise Cancelled

    threading.Thread(target=renew, daemon=True).start()
    try:
        board.finish(claim.part, run_part(claim.task, claim.payload, report))
    finally:
        finished.set()


def _announce() -> None:
    with suppress(RedisError):
        redis_client(PATIENCE_SECONDS).set(WORKERS_ALIVE, 1, ex=2 * LEASE_SECONDS)


def _keep_announcing(**_: object) -> None:
    """Tell the web servers, for as long as this process lives, that jobs will be taken."""

    def repeat() -> None:
        while True:
            time.sleep(1)
            _announce()

    _announce()
    threading.Thread(target=repeat, daemon=True).start()
    logging.getLogger("structpop").info("The worker is ready.")


def work() -> None:
    """Take jobs until the process is stopped."""
    prepare_for_jobs()
    logging.getLogger("structpop").propagate = False  # Celery's handler would repeat each line
    signals.worker_ready.connect(_keep_announcing)
    name = f"{secrets.token_hex(3)}@{socket.gethostname()}"
    options = ["--without-gossip", "--without-mingle", "--without-heartbeat", "--loglevel=WARNING"]
    processes = f"--concurrency={settings().job_workers}"
    celery_app().worker_main(["--quiet", "worker", f"--hostname={name}", processes, *options])
