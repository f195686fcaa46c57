import errno
import shutil
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from flask import Flask

from service import cache, solving
from service.cache_format import pack, unpack
from service.exports import export
from service.files import load_model
from service.redis_client import redis_client
from service.solving import solve
from solvers.solution import Curve
from tests.servers import redis_server
from tests.service.models import paper, pool_model, with_rate

MODEL = load_model(paper())
needs_redis = pytest.mark.skipif(not shutil.which("redis-server"), reason="no redis-server")


@pytest.fixture
def start(configured, tmp_path):
    def start(**settings):
        configured(**{"cache_dir": tmp_path} | settings)
        cache.use_cache(Flask(__name__))

    return start


@pytest.fixture
def solved(monkeypatch):
    """The methods that have really been run."""
    names, run = [], solving.run
    monkeypatch.setattr(solving, "run", lambda name, *rest: names.append(name) or run(name, *rest))
    return names


def answer(model=MODEL, methods=("discrete", "outer")):
    return export(solve(model, [0.5, 1], methods), "json")


def test_each_method_is_kept_by_itself_and_comes_back_exactly(start, solved):
    start()
    for model in (MODEL, load_model(pool_model())):
        solved.clear()
        first = answer(model, ["discrete", "composite"])
        start()  # as another worker would
        assert answer(model, ["discrete", "composite"]) == first
        answer(model, ["outer", "discrete"])
        assert solved == ["discrete", "composite", "outer"]


def test_the_key_is_the_meaning_and_the_code(start, solved, monkeypatch):
    start()
    answer(methods=["discrete"])
    respelled = with_rate(paper(t_end=9, unused=3), forward="kf (1−s)") | {"name": "Other"}
    assert b'"Other"' in answer(load_model(respelled), ["discrete"])
    assert len(solved) == 1
    answer(MODEL.with_values(kf=1 + 1e-15), ["discrete"])
    answer(MODEL.with_values(N=51), ["discrete"])
    solve(MODEL, [0.5, 1.1], ["discrete"])
    solve(MODEL, [0.5, 1], ["discrete"], points=5)
    monkeypatch.setattr(cache, "code_version", lambda: "the next release")
    answer(methods=["discrete"])
    assert len(solved) == 6


@pytest.mark.parametrize(
    "damage",
    [
        lambda data, other: data[: len(data) // 2],
        lambda data, other: b"",
        lambda data, other: data[:250] + bytes(64) + data[314:],
        lambda data, other: other,
    ],
    ids=["cut short", "emptied", "partly zeroed", "swapped"],
)
def test_a_damaged_entry_is_solved_again(start, solved, tmp_path, caplog, damage):
    start()
    right = answer()
    files = list(tmp_path.rglob("*.entry"))
    contents = [file.read_bytes() for file in files]
    for index, file in enumerate(files):
        file.write_bytes(damage(contents[index], contents[index - 1]))
    assert answer() == answer() == right
    assert solved == ["discrete", "outer"] * 2
    assert "damaged" in caplog.text


def test_no_changed_byte_goes_unnoticed():
    entry = pack("key", Curve(np.arange(6.0).reshape(2, 3)))
    assert unpack("key", entry).density.tolist() == [[0, 1, 2], [3, 4, 5]]
    for at in range(len(entry)):
        assert unpack("key", entry[:at] + bytes([entry[at] ^ 1]) + entry[at + 1 :]) is None


def fill_while_using_one_entry():
    """Thirty entries of 80 kB go into 1 MB. Gives those that are still there."""

    def kept(name):
        return cache.remember(lambda: Curve(np.ones((1, 10_000))), str(name), "")[1]

    for name in range(30):
        kept(name)
        assert kept(0)
    backend = cache._active.backend
    return [name for name in range(30) if backend.get(cache.cache_key(str(name), ""))]


def test_the_disk_is_bounded_and_the_least_recently_used_go_first(start, tmp_path):
    (tmp_path / "results").mkdir()
    (tmp_path / "results" / "notes.txt").write_text("not ours")
    start(cache_bytes=1_000_000)
    assert fill_while_using_one_entry() == [0, *range(21, 30)]
    assert sum(file.stat().st_size for file in tmp_path.rglob("*.entry")) <= 1_000_000
    assert (tmp_path / "results" / "notes.txt").exists()


@pytest.mark.parametrize("fault", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_disk_costs_a_warning(start, monkeypatch, tmp_path, caplog, fault):
    def refuse(*_):
        raise OSError(fault, "no")

    right = answer()
    start()
    monkeypatch.setattr("os.replace", refuse)
    assert answer() == right
    assert caplog.text.count("cache is not working") == 1
    assert not list(tmp_path.rglob("*.entry"))


def test_a_cache_folder_that_cannot_exist_costs_a_warning(start, tmp_path, caplog):
    right = answer()
    (tmp_path / "file").touch()
    start(cache_dir=tmp_path / "file" / "cache")
    assert answer() == right
    assert "cache is not working" in caplog.text


def test_identical_requests_at_once_are_solved_once_and_all_answered(start, solved):
    start()
    together = threading.Barrier(8)
    with ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(lambda _: (together.wait(), answer())[1], range(8)))
    assert len(set(answers)) == 1
    assert sorted(solved) == ["discrete", "outer"]


@needs_redis
def test_redis_is_bounded_too(start):
    with redis_server() as redis:
        start(redis_url=redis.url, cache_bytes=1_000_000)
        assert fill_while_using_one_entry() == [0, *range(19, 30)]
        assert sum(map(len, redis_client().hvals("structpop:cache:values"))) <= 1_000_000


@needs_redis
def test_redis_stopped_and_started_again(start, solved, monkeypatch, caplog):
    monkeypatch.setattr(cache, "REST_SECONDS", 0)
    with redis_server() as redis:
        start(redis_url=redis.url)
        right = answer()
        assert (answer(), len(solved)) == (right, 2)
        redis.stop()
        assert (answer(), len(solved)) == (right, 4)
        assert "cache is not working" in caplog.text
        redis.start()
        assert (answer(), answer(), len(solved)) == (right, right, 6)


def test_a_silent_redis_costs_one_short_timeout(start, caplog, monkeypatch):
    monkeypatch.setattr(cache, "REST_SECONDS", 600)
    right = answer()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        start(redis_url=f"redis://127.0.0.1:{silent.getsockname()[1]}")
        assert answer() == answer() == right
        silent.setblocking(False)
        silent.accept()[0].close()
        with pytest.raises(BlockingIOError):
            silent.accept()
    assert redis_client().get_connection_kwargs()["socket_timeout"] < 0.5
    assert caplog.text.count("cache is not working") == 1
