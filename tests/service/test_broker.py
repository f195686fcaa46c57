"""Celery sends its tickets to structpop's own Redis, and to no other."""

import shutil

import pytest
from kombu import pools
from kombu.exceptions import OperationalError

from service.jobs.celery_worker import celery_app, send_ticket
from service.redis_client import redis_client
from tests.servers import free_port, redis_server

pytestmark = pytest.mark.skipif(not shutil.which("redis-server"), reason="no redis-server")


@pytest.fixture
def tickets_after_one(configured):
    def send(url):
        configured(redis_url=url)
        celery_app.cache_clear()
        pools.reset()  # or the last connection to this address would serve
        send_ticket("some job", 1)
        return redis_client(5).llen("structpop")

    yield send
    celery_app.cache_clear()


def test_another_programs_celery_settings_are_ignored(tickets_after_one, monkeypatch):
    monkeypatch.setenv("CELERY_BROKER_URL", f"redis://127.0.0.1:{free_port()}/0")
    with redis_server() as redis:
        assert tickets_after_one(redis.url) == 1


def test_a_redis_over_tls_must_prove_who_it_is(tickets_after_one):
    with redis_server(tls=True) as redis:
        with pytest.raises(OperationalError, match="certificate verify failed"):
            tickets_after_one(redis.url)
        assert tickets_after_one(f"{redis.url}?ssl_ca_certs={redis.folder}/cert.pem") == 1
