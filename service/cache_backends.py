"""Two Flask-Caching backends for bytes, each bounded in size, least recently used out first.

The stock backends count entries and not bytes, and unpickle whatever they find. These raise
when their store fails; `service.cache` turns that into a miss.
"""

import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from flask_caching.backends.base import BaseCache

from service.redis_client import redis_client
from service.settings import settings

# An entry counts as at least this, which also bounds the number of entries to look through.
SMALLEST_BYTES = 32_768
# A process measures the folder whenever it has written this share of the capacity, and clears it
# down to FILL. The gap is room for what all the processes write between their measurements.
MEASURE_EVERY = 0.01
FILL = 0.85


class BoundedCache(BaseCache):
    def __init__(self) -> None:
        super().__init__(default_timeout=0)
        self.capacity = int(settings().cache_bytes)

    def has_room_for(self, value: bytes) -> bool:
        """One large result must not push out everything else."""
        return len(value) <= self.capacity / 8


class DiskCache(BoundedCache):
    """A file for each entry. Its modification time is the time of its last use."""

    def __init__(self) -> None:
        super().__init__()
        self.folder = settings().cache_dir.expanduser() / "results"
        self.unmeasured = self.capacity

    def get(self, key: str) -> bytes | None:
        path = self.folder / f"{key}.entry"
        try:
            value = path.read_bytes()
        except FileNotFoundError:
            return None
        with suppress(OSError):  # a read-only cache still answers
            os.utime(path, ns=(time.time_ns(),) * 2)
        return value

    def set(self, key: str, value: bytes, timeout: Any = None) -> bool:
        if not self.has_room_for(value):
            return False
        self.folder.mkdir(parents=True, exist_ok=True)
        self.unmeasured += max(len(value), SMALLEST_BYTES)
        if self.unmeasured >= MEASURE_EVERY * self.capacity:
            self.unmeasured = 0
            self._clear_down_to(FILL * self.capacity - len(value))
        handle, draft = tempfile.mkstemp(suffix=".entry", dir=self.folder)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(value)
            os.utime(draft, ns=(time.time_ns(),) * 2)
            os.replace(draft, self.folder / f"{key}.entry")
        except OSError:
            Path(draft).unlink(missing_ok=True)
            raise
        return True

    def _clear_down_to(self, room: float) -> None:
        entries = []
        for entry in os.scandir(self.folder):
            if entry.name.endswith(".entry"):
                with suppress(FileNotFoundError):  # another process is clearing too
                    status = entry.stat()
                    entries.append((status.st_mtime_ns, status.st_size, entry.path))
        for _, size, path in sorted(entries, reverse=True):
            room -= max(size, SMALLEST_BYTES)
            if room < 0:
                Path(path).unlink(missing_ok=True)


# KEYS: values, order of use, counters. ARGV: key, value, capacity, smallest size.
_STORE = """
local function size(key)
  local length = redis.call('HSTRLEN', KEYS[1], key)
  return length > 0 and math.max(length, tonumber(ARGV[4])) or 0
end
local used = tonumber(redis.call('HGET', KEYS[3], 'bytes') or 0) - size(ARGV[1])
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
redis.call('ZADD', KEYS[2], redis.call('HINCRBY', KEYS[3], 'clock', 1), ARGV[1])
used = used + size(ARGV[1])
while used > tonumber(ARGV[3]) do
  local oldest = redis.call('ZPOPMIN', KEYS[2])[1]
  if not oldest then used = 0 break end
  used = used - size(oldest)
  redis.call('HDEL', KEYS[1], oldest)
end
redis.call('HSET', KEYS[3], 'bytes', used)
"""
_FETCH = """
local value = redis.call('HGET', KEYS[1], ARGV[1])
if value then redis.call('ZADD', KEYS[2], redis.call('HINCRBY', KEYS[3], 'clock', 1), ARGV[1]) end
return value
"""


class RedisCache(BoundedCache):
    """Keeps its own bound, since Redis's own eviction would take the job queue along."""

    KEYS = tuple(f"structpop:cache:{part}" for part in ("values", "order", "counters"))
    LARGEST_BYTES = 20_000_000  # what a local network carries within the client's timeout

    def __init__(self) -> None:
        super().__init__()
        client = redis_client()
        self.store = client.register_script(_STORE)
        self.fetch = client.register_script(_FETCH)

    def get(self, key: str) -> bytes | None:
        return self.fetch(self.KEYS, [key])

    def set(self, key: str, value: bytes, timeout: Any = None) -> bool:
        if len(value) > self.LARGEST_BYTES or not self.has_room_for(value):
            return False
        self.store(self.KEYS, [key, value, self.capacity, SMALLEST_BYTES])
        return True
