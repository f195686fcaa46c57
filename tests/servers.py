"""Real servers on free loopback ports, each ended with all its children when its block is left."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parents[1]
STRUCTPOP = [sys.executable, "-m", "structpop"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, seconds=120):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def environment(**settings):
    """This process's environment, with `max_chain_n=5` as STRUCTPOP_MAX_CHAIN_N=5."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("STRUCTPOP_")}
    return inherited | {f"STRUCTPOP_{k.upper()}": str(v) for k, v in settings.items()}


def answers(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=5):
            return True
    except OSError:
        return False


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Service:
    """A command in its own process group. It can be stopped and started again."""

    def __init__(self, command, folder, ready, url="", env=None, cwd=ROOT):
        self.command, self.ready, self.url, self.env, self.cwd = command, ready, url, env, cwd
        self.folder = Path(folder)
        self.process = None

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                self.command,
                env=self.env,
                cwd=self.cwd,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        wait_until(lambda: self.process.poll() is not None or self.ready(self), self.command)
        assert self.process.poll() is None, self.log()

    def stop(self):
        """Kill it without warning, as a power cut would."""
        if self.process:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None

    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    @contextmanager
    def running(self):
        try:
            self.start()
            yield self
        finally:
            self.stop()


@contextmanager
def serve(*, port=None, command=None, cwd=ROOT, **settings):
    """`structpop serve` with these settings and an empty cache. `.url` ends in the prefix's slash.

    Jobs run at normal priority, or a busy test machine would starve them.
    """
    port = port or free_port()
    command = command or [*STRUCTPOP, "serve", "--port", str(port)]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        settings = {"cache_dir": Path(folder, "cache"), "job_niceness": 0} | settings
        prefix = "".join(f"{part}/" for part in settings.get("url_prefix", "").split("/") if part)
        url = f"http://127.0.0.1:{port}/{prefix}"
        env = environment(**settings)
        server = Service(command, folder, lambda _: answers(url + "healthz"), url, env, cwd)
        with server.running():
            yield server


@contextmanager
def redis_server(tls=False):
    """With `tls` it has a certificate that nobody has signed, `cert.pem` in its folder."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        listening = f"--port {port}"
        if tls:
            request = "req -x509 -nodes -newkey rsa:2048 -keyout key.pem -out cert.pem -subj /CN=a"
            name = "-addext", "subjectAltName=IP:127.0.0.1"
            subprocess.run(["openssl", *request.split(), *name], cwd=folder, check=True)
            listening = f"--port 0 --tls-port {port} --tls-auth-clients no"
            listening += " --tls-cert-file cert.pem --tls-key-file key.pem"
        command = ["redis-server", "--bind", "127.0.0.1", *listening.split(), "--save", ""]
        url = f"{'rediss' if tls else 'redis'}://127.0.0.1:{port}/0"
        with Service(command, folder, lambda _: listens(port), url, cwd=folder).running() as redis:
            yield redis


@contextmanager
def celery_worker(**settings):
    with tempfile.TemporaryDirectory() as folder:
        env = environment(**{"job_niceness": 0, "job_workers": 1} | settings)
        worker = Service([*STRUCTPOP, "worker"], folder, lambda w: "ready." in w.log(), env=env)
        with worker.running():
            yield worker
