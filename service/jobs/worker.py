"""A process that runs one part at a time, as seen from both ends of its pipes.

It reads lines: an order as JSON, or CANCEL. It writes lines: a number for progress, with
whatever was posted after it, then the outcome as JSON.
It ends when its input closes, so it never outlives the process that started it.
"""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from service.jobs.tasks import Cancelled, Report, find_task, run_part, task_names
from service.processes import ONE_THREAD, prepare_for_jobs

CANCEL = b"cancel\n"


class Worker:
    """`serving` is for a server's pool, whose processes log, cache and yield to the pages."""

    def __init__(self, serving: bool) -> None:
        root = Path(__file__).parents[__name__.count(".")]
        # -P keeps the current folder, which is the user's, off the import path.
        start = f"import sys; sys.path.insert(0, sys.argv[1]); from {__name__} import main; main()"
        role = "serving" if serving else "plain"
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", start, str(root), role, *task_names()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
        )

    def order(self, name: str, payload: Any) -> None:
        self._send(json.dumps([name, payload]).encode() + b"\n")

    def cancel(self) -> None:
        self._send(CANCEL)

    def outcome(self, on_progress: Report) -> str | None:
        """Wait for the part that was ordered. None means that the process died."""
        for line in self.process.stdout:
            if not line.endswith(b"\n"):
                break
            if line.startswith(b"{"):
                return line.decode()
            progress, _, posted = line.decode().strip().partition(" ")
            on_progress(float(progress), posted)
        return None

    def kill(self) -> None:
        self.process.kill()

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self.process:  # closes the pipes and collects the process
            pass

    def _send(self, line: bytes) -> None:
        with suppress(OSError, ValueError):  # `outcome` reports a dead process
            self.process.stdin.write(line)
            self.process.stdin.flush()


def _listen(orders: queue.SimpleQueue[bytes], cancelled: threading.Event) -> None:
    for line in sys.stdin.buffer:
        if line == CANCEL:
            cancelled.set()
        else:
            cancelled.clear()
            orders.put(line)
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # a stray print must not be taken for an answer
    role, *names = sys.argv[2:]
    if role == "serving":
        prepare_for_jobs()
    for name in names:
        with suppress(KeyError):  # it is reported if it is ever ordered
            find_task(name)
    # Only after the imports: Windows cannot load a library while a thread waits on standard input.
    orders: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    cancelled = threading.Event()
    threading.Thread(target=_listen, args=(orders, cancelled), daemon=True).start()

    def report(progress: float, posted: str) -> None:
        if cancelled.is_set():
            raise Cancelled
        print(progress, posted, file=answers, flush=True)

    while True:
        name, payload = json.loads(orders.get())
        print(0, file=answers, flush=True)  # the part has begun
        print(run_part(name, payload, report), file=answers, flush=True)
