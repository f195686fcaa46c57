"""The connection to Redis, set up to fail fast."""

from functools import cache
from typing import Any

from service.settings import settings

# All that a silent Redis may cost a request. It is not asked again for a while after that.
PATIENCE_SECONDS = 0.3


def redis_url() -> str:
    url = settings().redis_url
    return url.get_secret_value() if url else ""


def redis_client(patience: float = PATIENCE_SECONDS) -> Any:
    return _client(redis_url(), patience)


@cache
def _client(url: str, patience: float) -> Any:
    # Imported here because it takes a tenth of a second, and most servers have no Redis.
    from redis import Redis
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    return Redis.from_url(
        url, socket_timeout=patience, socket_connect_timeout=patience, retry=Retry(NoBackoff(), 0)
    )
