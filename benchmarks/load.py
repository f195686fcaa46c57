"""A class of students on one server: python -m benchmarks.load [--clients 30] [--seconds 60]

It starts its own server on loopback with the default settings and an empty cache, and runs for a
fixed time. Every model is new to the server, and every answer is checked against the closed form.
"""

import argparse
import json
import struct
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import psutil
import requests

from service.settings import Settings
from tests.exact import exact_density, peak_error
from tests.servers import serve

N, TIME = 500, 0.5
TOLERANCE = 1e-6
PAUSE_SECONDS = 1.0  # between a student's edits, on average
MOST_REQUESTS = 2000  # for each client


def model(N: int, kf: float, t_end: float = 25) -> dict[str, Any]:
    return {
        "N": N,
        "t_end": t_end,
        "rates": {"forward": "kf*(1 - s)", "backward": "s/2", "removal": "5/4"},
        "recruitment": {"left": "1/2"},
        "initial": {"density": "1"},
        "parameters": {"kf": {"value": kf}},
    }


class Student:
    """Moves a slider, and asks for the redrawn frame as the page does."""

    def __init__(self, url: str, seed: int) -> None:
        self.url, self.random = url, np.random.default_rng(seed)
        self.session = requests.Session()
        self.session.trust_env = False
        self.session.get(url, timeout=60)
        self.seconds: list[float] = []
        self.answers: list[tuple[float, np.ndarray]] = []
        self.failures: list[str] = []

    def call(self, name: str, **body: Any) -> tuple[dict[str, Any], bytes]:
        """The answer's header, and the bytes of its arrays."""
        response = self.session.post(f"{self.url}_page/{name}", json=body, timeout=60)
        response.raise_for_status()
        end = 4 + struct.unpack_from("<I", response.content)[0]
        header = json.loads(response.content[4:end])
        if "error" in header:
            raise ValueError(header["error"])
        return header, response.content[end:]

    def redraw(self) -> None:
        kf, started = self.random.uniform(0.5, 2), time.perf_counter()
        try:
            header, body = self.call("frame", model=model(N, kf), view={"time": TIME})
            self.seconds.append(time.perf_counter() - started)
            chain, scale = (
                _array(x, body) for x in (header["density"]["discrete"], header["scale"])
            )
            self.answers.append((kf, chain * scale))
        except (requests.RequestException, ValueError, KeyError) as error:
            self.failures.append(repr(error))

    def work(self, seconds: float, pause: float) -> None:
        end = time.monotonic() + seconds
        for _ in range(MOST_REQUESTS):
            time.sleep(self.random.uniform(0, 2 * pause))
            if time.monotonic() > end:
                return
            self.redraw()

    def wrong_answers(self) -> int:
        errors = (peak_error(rho, exact_density(N, TIME, kf=kf)) for kf, rho in self.answers)
        return sum(not error <= TOLERANCE for error in errors)


def _array(reference: dict[str, Any], body: bytes) -> np.ndarray:
    count = int(np.prod(reference["shape"]))
    return np.frombuffer(body, reference["$array"], count, reference["offset"])


def megabytes(pid: int) -> float:
    """Of the server and all its children, with shared pages counted once where the system can."""
    server = psutil.Process(pid)
    sizes = (process.memory_full_info() for process in (server, *server.children(recursive=True)))
    return sum(getattr(size, "pss", size.uss) for size in sizes) / 1e6


def summary(seconds: list[float]) -> str:
    median, slow = 1000 * np.percentile(seconds, [50, 95])
    return f"{len(seconds)} redraws, median {median:.0f} ms, 95th percentile {slow:.0f} ms"


def whole_class(url: str, pid: int, clients: int, seconds: float, pause: float) -> int:
    """Gives the number of requests that failed or were answered wrongly."""
    students = [
        Student(url, seed) for seed in np.random.default_rng().integers(2**32, size=clients)
    ]
    memory = []
    with ThreadPoolExecutor(clients) as threads:
        running = [threads.submit(student.work, seconds, pause) for student in students]
        for _ in range(4):
            time.sleep(seconds / 4)
            memory.append(f"{megabytes(pid):.0f}")
        for student in running:
            student.result()
    failures = [failure for student in students for failure in student.failures]
    wrong = sum(student.wrong_answers() for student in students)
    print(f"{clients} clients for {seconds:g} s, pausing {pause:g} s between edits")
    print(f"  {summary([x for student in students for x in student.seconds])}")
    print(f"  {len(failures)} failed, {wrong} wrong", *failures[:3])
    print(f"  memory at each quarter: {', '.join(memory)} MB", flush=True)
    return len(failures) + wrong


def beside_the_largest_job(url: str, pid: int, seconds: float) -> int:
    """One visitor starts as many chains at the limit on N as the server will take."""
    limits = {name: field.default for name, field in Settings.model_fields.items()}
    before, during, greedy = (Student(url, seed) for seed in range(3))
    before.work(seconds, 0.05)
    jobs = [
        greedy.call("film", model=model(limits["max_chain_n"], 1 + k / 100), view={}, slot=f"s{k}")
        for k in range(limits["max_jobs_per_visitor"])
    ]
    time.sleep(5)  # for the job processes to start
    during.work(seconds, 0.05)
    memory = megabytes(pid)
    running = sum(greedy.call("poll_job", job=j["job"])[0]["status"] == "running" for j, _ in jobs)
    ratio = np.median(during.seconds) / np.median(before.seconds)
    print(f"Beside {len(jobs)} films at N = {limits['max_chain_n']:,} ({running} still running)")
    print(f"  before: {summary(before.seconds)}\n  during: {summary(during.seconds)}")
    print(f"  ratio of the medians {ratio:.2f}, memory {memory:.0f} MB")
    return sum(len(student.failures) + student.wrong_answers() for student in (before, during))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=30)
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    with serve(job_niceness=Settings.model_fields["job_niceness"].default) as server:
        url, pid = server.url, server.process.pid
        faults = whole_class(url, pid, options.clients, options.seconds, PAUSE_SECONDS)
        faults += whole_class(url, pid, options.clients, options.seconds / 4, 0)
        faults += beside_the_largest_job(url, pid, min(options.seconds / 4, 30))
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
