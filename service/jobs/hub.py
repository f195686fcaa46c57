"""One pool for all the web workers of a server.

The first worker to take a file lock hosts the pool, and the others reach it through a socket in a
private folder. Nothing is written to disk, so a full one does not matter. If the host dies, its
lock passes to the next worker that asks, and the jobs that it held are reported as lost. If
the folder is emptied, as systemd does when its user logs out, the host makes it again.
"""

import hashlib
import json
import logging
import os
import socket
import socketserver
import stat
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from service.jobs.pool import Pool
from service.jobs.state import JobState, state_of
from service.limits import Busy
from service.settings import settings

log = logging.getLogger("structpop")

WATCH_SECONDS = 0.25

_guard = threading.Lock()
_pool: Pool | None = None
_post: "_Post | None" = None


def submit(task: str, payloads: list[Any], visitor: str, slot: str) -> str:
    return _call("submit", task, payloads, visitor, slot)


def poll(job_id: str) -> JobState:
    try:
        return state_of(*_call("poll", job_id))
    except Busy:
        return JobState("lost")


def cancel(job_id: str) -> None:
    with suppress(Busy):
        _call("cancel", job_id)


def private_folder() -> Path | None:
    """A folder that only this user can enter, in memory where the system offers that."""
    if sys.platform == "win32":  # waitress is one process, with nothing to share
        return None
    for parent in ("/dev/shm", "/tmp", None):
        with suppress(OSError):
            folder = Path(parent or tempfile.gettempdir(), f"structpop-{os.getuid()}")
            folder.mkdir(mode=0o700, exist_ok=True)
            status = folder.lstat()
            private = stat.S_ISDIR(status.st_mode) and not status.st_mode & 0o077
            if private and status.st_uid == os.getuid():
                return folder
    return None


def host_if_first() -> Pool | None:
    """The pool, if this process is its host. Starting it early has a worker warm in time."""
    global _pool, _post
    with _guard:
        if _post and not _post.stands():
            fallen, _post = _post, None
            fallen.close()
            _post = _Post.take(fallen.address)
            if _post is None and _pool:  # another worker was quicker, and hosts from now on
                _pool.close()
                _pool = None
        elif _pool is None:
            address = _address()
            _post = _Post.take(address) if address else None
            if address is None or _post:
                _pool = Pool(serving=True)
                threading.Thread(target=_keep_post, args=(_pool,), daemon=True).start()
        return _pool


def _keep_post(pool: Pool) -> None:
    """An idle host must not be the last to learn that its folder was emptied."""
    while not pool.closed.wait(WATCH_SECONDS):
        with suppress(OSError):
            host_if_first()


def _address() -> Path | None:
    """The same for the workers of one server, which have one parent, and for no others."""
    folder = private_folder()
    server = hashlib.sha256(f"{__file__} {settings().model_dump_json()}".encode()).hexdigest()
    return folder and folder / f"jobs-{os.getppid()}-{server[:12]}"


def _clear_ended_servers(folder: Path) -> None:
    for path in folder.glob("jobs-*-*"):
        try:
            os.kill(int(path.name.split("-")[1]), 0)  # only asks whether it exists
        except ProcessLookupError:
            path.unlink(missing_ok=True)
        except (OSError, ValueError):
            continue


class _Post:
    """The lock that makes this process the host, and the socket at which it answers."""

    def __init__(self, address: Path, lock: int) -> None:
        self.address, self._lock = address, lock
        _clear_ended_servers(address.parent)
        address.unlink(missing_ok=True)
        self._server = socketserver.ThreadingUnixStreamServer(str(address), _Answerer)
        self._server.daemon_threads = True
        self._server.socket.listen(socket.SOMAXCONN)
        threading.Thread(
            target=self._server.serve_forever, args=(WATCH_SECONDS,), daemon=True
        ).start()

    @classmethod
    def take(cls, address: Path) -> "_Post | None":
        """None if another process holds the lock."""
        import fcntl

        private_folder()  # which makes it again if it has gone
        lock = os.open(address.with_suffix(".lock"), os.O_CREAT | os.O_RDWR, 0o600)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(lock)
            return None
        return cls(address, lock)

    def stands(self) -> bool:
        try:
            held = os.path.samestat(os.fstat(self._lock), self.address.with_suffix(".lock").stat())
        except OSError:
            return False
        return held and self.address.exists()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
        os.close(self._lock)


class _Answerer(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        method, arguments = json.loads(self.rfile.readline())
        if (pool := host_if_first()) is None:
            return  # the caller asks again, and finds the new host
        try:
            answer = {"value": getattr(pool, method)(*arguments)}
        except Busy as refusal:
            answer = {"busy": refusal.args}
        self.wfile.write(json.dumps(answer).encode())


def _call(method: str, *arguments: Any) -> Any:
    for _ in range(20):  # a new host takes its lock a moment before it listens
        if pool := host_if_first():
            return getattr(pool, method)(*arguments)
        try:
            answer = _ask_host([method, arguments])
        except TimeoutError:
            break
        except (OSError, json.JSONDecodeError):
            time.sleep(0.05)
            continue
        if "busy" in answer:
            raise Busy(*answer["busy"])
        return answer["value"]
    log.warning("The web worker that hosts the jobs does not answer")
    raise Busy("jobs", "The server cannot start long solves just now. Try again shortly.")


def _ask_host(question: Any) -> dict[str, Any]:
    with socket.socket(socket.AF_UNIX) as line:
        line.settimeout(30)
        line.connect(str(_address()))
        line.sendall(json.dumps(question).encode() + b"\n")
        with line.makefile("rb") as answer:
            return json.loads(answer.read())
