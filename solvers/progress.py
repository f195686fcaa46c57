"""Lets a caller follow a solve and stop it: every long loop calls `tick`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[float | None], None]

_watchers: ContextVar[tuple[Watcher, ...]] = ContextVar("watchers", default=())


class _Abandoned(BaseException):
    """Unwinds a solve past every handler of ordinary errors, to the block whose test it names."""


def tick(fraction: float | None = None) -> None:
    """Report that the solve is alive and, if known, how far along (0 to 1)."""
    for watcher in _watchers.get():
        watcher(fraction)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Call `watcher` at every tick in this block. It stops the solve by raising."""
    token = _watchers.set((*_watchers.get(), watcher))
    try:
        yield
    finally:
        _watchers.reset(token)


@contextmanager
def abandoned_if(is_late: Callable[[], bool]) -> Iterator[None]:
    """Leave this block, with no error, at the first tick at which it `is_late`."""

    def check(_: float | None) -> None:
        if is_late():
            raise _Abandoned(is_late)

    try:
        with watching(check):
            yield
    except _Abandoned as abandoned:
        if abandoned.args[0] is not is_late:
            raise


@contextmanager
def held_at(fraction: float) -> Iterator[None]:
    """In this block, the ticks of inner solves reach the present watchers as `fraction`."""
    outer = _watchers.get()

    def relay(_: float | None) -> None:
        for watcher in outer:
            watcher(fraction)

    token = _watchers.set((relay,))
    try:
        yield
    finally:
        _watchers.reset(token)
