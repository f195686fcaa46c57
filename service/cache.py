"""Remembers results through Flask-Caching. A fault here costs a warning, never an answer."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np

from service.cache_format import pack, unpack
from service.settings import settings
from solvers.progress import tick
from solvers.solution import Curve, Trajectories

if TYPE_CHECKING:
    from flask import Flask

Result = TypeVar("Result", Curve, Trajectories)

log = logging.getLogger("structpop")

# After a failure the store is left alone for this long, so a request pays for one timeout at most.
REST_SECONDS = 5.0


@cache
def code_version() -> str:
    """A hash of all that decides a result: the solvers' source and the libraries under them."""
    import scipy

    here = Path(__file__).parent
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    for path in [*sorted((here.parent / "solvers").rglob("*")), here / "cache_format.py"]:
        if path.suffix == ".py":
            digest.update(path.read_bytes())
    return digest.hexdigest()


def cache_key(name: str, meaning: str, *arrays: np.ndarray) -> str:
    layout = [(array.dtype.str, array.shape) for array in arrays]
    digest = hashlib.sha256(repr((code_version(), name, meaning, layout)).encode())
    for array in arrays:
        digest.update(array.tobytes())
    return digest.hexdigest()


class ResultCache:
    def __init__(self, server: "Flask") -> None:
        from flask_caching import Cache

        backend = "RedisCache" if settings().redis_url else "DiskCache"
        config = {"CACHE_TYPE": f"{__package__}.cache_backends.{backend}"}
        with server.app_context():
            self.backend = Cache(server, config=config, with_jinja2_ext=False).cache
        self.resting_until = 0.0
        self.solving: WeakValueDictionary[str, threading.Semaphore] = WeakValueDictionary()
        self.guard = threading.Lock()
        code_version()  # of the code that is loaded, even if the files change later

    def remember(self, key: str, compute: Callable[[], Result]) -> tuple[Result, bool]:
        """The result, and whether it was found. Threads that want the same one solve it once."""
        with self.guard:
            turn = self.solving.setdefault(key, threading.Semaphore())
        while not turn.acquire(timeout=0.1):
            tick()
        try:
            entry = self._ask(lambda: self.backend.get(key))
            if entry is not None:
                if (found := unpack(key, entry)) is not None:
                    return found, True
                log.warning("A cache entry is damaged and is solved again: %s", key)
            result = compute()
            self._ask(lambda: self.backend.set(key, pack(key, result)))
            return result, False
        finally:
            turn.release()

    def _ask(self, operation: Callable[[], Any]) -> Any:
        if time.monotonic() < self.resting_until:
            return None
        try:
            return operation()
        except Exception as error:
            self.resting_until = time.monotonic() + REST_SECONDS
            log.warning("The cache is not working, so results are solved afresh: %s", error)
            return None


_active: ResultCache | None = None


def use_cache(server: "Flask | None") -> None:
    """Cache this process's solves from now on; with None, stop."""
    global _active
    _active = ResultCache(server) if server else None


def remember(
    compute: Callable[[], Result], name: str, meaning: str, *arrays: np.ndarray
) -> tuple[Result, bool]:
    """`compute()` through the cache if there is one, and whether the cache had it."""
    if _active is None:
        return compute(), False
    return _active.remember(cache_key(name, meaning, *arrays), compute)
