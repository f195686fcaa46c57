"""`structpop serve` and `structpop worker`."""

import os
import socket
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from service.settings import settings, variable
from solvers.errors import ModelError


def serve(options: Namespace) -> None:
    host, port = options.host.strip("[]"), options.port
    _check_address(host, port)
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    prefix = settings().url_prefix

    from components.application import create_app
    from service.web.api import THREADS

    if host not in ("127.0.0.1", "localhost", "::1") and not settings().password:
        print(f"Anyone who can reach this machine can use it: see {variable('password')}.")
    shown = address.replace("0.0.0.0", "127.0.0.1").replace("[::]", "[::1]")
    print(f"structpop is at http://{shown}{prefix} (Ctrl-C stops it)", flush=True)
    if sys.platform == "win32":
        import waitress

        trusted = not settings().proxies  # the application reads the proxy's headers itself
        server = create_app().server
        waitress.serve(
            server, listen=address, threads=THREADS, clear_untrusted_proxy_headers=trusted
        )
    else:
        _gunicorn(lambda: create_app().server, address, THREADS)


def _gunicorn(make_server: Callable[[], Any], address: str, threads: int) -> None:
    from gunicorn.app.base import BaseApplication

    configuration = {
        "bind": address,
        "workers": settings().web_workers,
        "threads": threads,
        "preload_app": True,  # a worker that dies is replaced at once
        "keepalive": 75,  # longer than a client's pauses, or its next request meets a closed socket
        "graceful_timeout": 3,
        "control_socket_disable": True,
        "loglevel": "warning",
        # Workers prove that they are alive by touching a file, which must not wait for a disk.
        "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
    }

    class Application(BaseApplication):
        def load_config(self) -> None:
            for name, value in configuration.items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return make_server()

    Application().run()


def _check_address(host: str, port: int) -> None:
    """gunicorn would retry for five seconds and then give a traceback."""
    if not 1 <= port <= 65535:
        raise ModelError("port", "A port is a number from 1 to 65535.")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, 0), family=family).close()
    except (OSError, TypeError):
        raise ModelError("host", f"{host!r} is not an address of this machine.") from None
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise ModelError("port", f"{port} cannot be used: {cause}. Give another --port.") from None


def worker(options: Namespace) -> None:
    if not settings().redis_url:
        raise ModelError(variable("redis_url"), "Set this to the Redis that the server uses.")
    if sys.platform == "win32":
        raise ModelError("worker", "Celery does not run on Windows. Use WSL or Docker.")

    from components.application import create_app  # noqa: F401  (registers the pages' tasks)
    from service.jobs.celery_worker import work

    work()
