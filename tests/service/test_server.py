"""`structpop serve` as a whole: gunicorn, its workers and their jobs."""

import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
import requests

from service.jobs.hub import private_folder
from tests.exact import exact_density, peak_error
from tests.servers import answers, free_port, serve, wait_until
from tests.service.models import paper, slow

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="gunicorn does not run on Windows"),
]
SIGNED = {"Authorization": "Bearer secret"}
LONG = {"model": paper(N=30_000, t_end=5), "times": [5], "methods": ["discrete"], "points": 2}


@pytest.fixture(scope="module")
def server():
    with serve(password="secret", web_workers=2, job_workers=1, max_request_bytes=100_000) as up:
        yield up


def post(server, body):
    return requests.post(server.url + "api/v1/solve", json=body, headers=SIGNED, timeout=120)


def web_workers(server):
    return psutil.Process(server.process.pid).children()


def job_processes(server):
    return [child for worker in web_workers(server) for child in worker.children()]


def assert_solves(server, kf):
    density = post(server, {"model": paper(kf=kf), "times": [1]}).json()["density"]["discrete"]
    assert peak_error(np.array(density), exact_density(50, [1], kf=kf)) < 1e-6


def test_it_binds_to_loopback_only(server):
    sockets = psutil.Process(server.process.pid).net_connections("inet")
    assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}


def test_the_password_guards_every_route_but_healthz(server):
    page = requests.get(server.url, headers=SIGNED, timeout=60).text
    files = [path.lstrip("/") for path in re.findall(r'(?:src|href)="(/[^"]+)"', page)]
    assert any(path.startswith("assets/") for path in files)
    routes = ["", "embed", "_dash-layout", "_dash-update-component", "api/v1/solve", "_page/solve"]
    for path in [*routes, *files, "healthz/x", "x/healthz"]:
        for method in ("GET", "POST"):
            assert requests.request(method, server.url + path, timeout=60).status_code == 401, path
    assert requests.get(server.url + "healthz", timeout=60).json() == {"status": "ok"}
    config = json.loads(re.search(r'id="_dash-config"[^>]*>(.*?)</script>', page, re.S)[1])
    assert not config["ui"]


def test_a_body_sent_in_chunks_meets_the_limit_too(server):
    chunks = (b" " * 1000 for _ in range(101))
    answer = requests.post(server.url + "api/v1/solve", data=chunks, headers=SIGNED, timeout=60)
    assert answer.status_code == 413


def test_many_at_once_all_get_their_own_answers(server):
    with ThreadPoolExecutor(12) as clients:
        list(clients.map(lambda index: assert_solves(server, 1 + index // 3), range(12)))
    assert server.log().count("solve N=50 ") == 12


def test_long_solves_from_every_web_worker_share_one_pool(server):
    with ThreadPoolExecutor(8) as clients:
        for answer in clients.map(lambda _: post(server, LONG), range(8)):
            assert answer.json()["moments"]["total"] == [pytest.approx(0.4 + 0.6 / np.exp(6.25))]
    (process,) = job_processes(server)
    assert server.log().count(f"[{process.pid}] [INFO] solve N=30000 ") == 8


@pytest.mark.parametrize("gone", ["*", "*[!k]"], ids=["socket and lock", "socket"])
def test_jobs_go_on_when_the_hubs_files_have_vanished(server, gone):
    """Only this server's are removed: other tests have theirs in the same folder."""
    files = list(private_folder().glob(f"jobs-{server.process.pid}-{gone}"))
    (process,) = job_processes(server)
    for file in files:
        file.unlink()
    wait_until(lambda: all(file.exists() for file in files), "the files to be made again")
    with ThreadPoolExecutor(4) as clients:
        assert all(answer.ok for answer in clients.map(lambda _: post(server, LONG), range(4)))
    assert files
    assert job_processes(server) == [process]


def test_web_workers_killed_in_a_request_are_replaced(server):
    (process,) = job_processes(server)
    idle = process.cpu_times().user
    with ThreadPoolExecutor(1) as client:
        request = client.submit(post, server, {"model": slow(), "points": 2})
        wait_until(lambda: process.cpu_times().user > idle + 0.3, "the solve to start")
        for worker in web_workers(server):
            worker.kill()
        assert isinstance(request.exception(), requests.ConnectionError)
    wait_until(lambda: not process.is_running() or process.status() == "zombie", "the job to end")
    wait_until(lambda: answers(server.url + "healthz"), "new workers")
    assert_solves(server, 0.3)
    assert post(server, LONG).status_code == 200


def test_it_stops_when_asked_and_leaves_nothing_running(server):
    family = psutil.Process(server.process.pid).children(recursive=True)
    server.process.terminate()
    assert server.process.wait(60) == 0
    wait_until(lambda: all(not p.is_running() or p.status() == "zombie" for p in family), "the end")
    assert "Traceback" not in server.log()


def test_gunicorn_serves_the_checkout():
    port = free_port()
    options = ["--bind", f"127.0.0.1:{port}", "--no-control-socket"]
    with serve(port=port, command=[sys.executable, "-m", "gunicorn", *options, "app:server"]) as up:
        assert "structpop" in requests.get(up.url, timeout=60).text
        assert_solves(up, 2)
