"""How a process that serves pages or runs jobs sets itself up."""

import logging
import os

# Each process has one core's worth of work. BLAS's own threads would only fight over the others.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def use_one_blas_thread() -> None:
    """For the libraries that are loaded already, and for those still to come."""
    from threadpoolctl import threadpool_limits

    os.environ.update(ONE_THREAD)
    threadpool_limits(1)


def start_log() -> None:
    log = logging.getLogger("structpop")
    if not log.handlers:
        handler = logging.StreamHandler()
        layout = "[%(asctime)s] [%(process)d] [%(levelname)s] %(message)s"  # as gunicorn's
        handler.setFormatter(logging.Formatter(layout, "%Y-%m-%d %H:%M:%S %z"))
        log.addHandler(handler)
        log.setLevel(logging.INFO)


def prepare_for_jobs() -> None:
    """Give way to the pages, log, and share the server's cache."""
    from service.settings import settings

    if hasattr(os, "nice"):
        os.nice(settings().job_niceness)

    from flask import Flask

    from service.cache import use_cache

    start_log()
    use_cache(Flask(__name__))
