"""A job's record in Redis: which parts wait, which are being solved, and their outcomes.

A worker holds a part by a lease that it keeps renewing. A lease that lapses means that the worker
died. Every key expires unless the job is polled, so nothing is left behind.
"""

import json
from dataclasses import dataclass
from typing import Any

from service.jobs.state import ABANDONED_SECONDS, ATTEMPTS, DIED, failure
from service.limits import out_of_time
from service.settings import settings

LEASE_SECONDS = 6
ACTIVE = "structpop:jobs"  # the visitor and slot of each job that may still be running
WORKERS_ALIVE = "structpop:workers"

# Each script gets the job's keys, and reads the time from Redis so that clocks need not agree.
_PREAMBLE = """
local job, payloads, waiting, leases, outcomes = unpack(KEYS)
local now = tonumber(redis.call('TIME')[1])
local ttl = redis.call('TTL', job)
if ttl < 0 or redis.call('HEXISTS', job, 'cancelled') == 1 then return false end
local function keep(key) redis.call('EXPIRE', key, math.max(ttl, 1)) end
local function lease(part, started, progress)
  redis.call('HSET', leases, part, cjson.encode({started, now, progress})) keep(leases)
end
local function finish(part, outcome)
  redis.call('HDEL', leases, part) redis.call('HSETNX', outcomes, part, outcome) keep(outcomes)
end
"""
# ARGV: the ticket's number. Claiming a part makes every other copy of that ticket worthless.
_CLAIM = """
if redis.call('HGET', job, 'ticket') ~= ARGV[1] then return false end
local part = redis.call('LPOP', waiting)
if not part then return false end
lease(part, now, 0)
redis.call('HSET', job, 'called', now)
local ticket = redis.call('HINCRBY', job, 'ticket', 1)
return {part, redis.call('HGET', job, 'task'), redis.call('HGET', payloads, part),
        redis.call('LLEN', waiting) > 0 and ticket or 0}
"""
# ARGV: part, progress, what is newly posted or "".
_RENEW = """
local held = redis.call('HGET', leases, ARGV[1])
if held then lease(ARGV[1], cjson.decode(held)[1], tonumber(ARGV[2])) end
if ARGV[3] ~= '' then redis.call('HSET', job, 'posted', ARGV[3]) end
return 1
"""
# ARGV: part, outcome.
_FINISH = "finish(ARGV[1], ARGV[2])"
# ARGV: lease seconds, attempts, time limit, outcome if it died, outcome if it ran over, lifetime.
_REVIEW = """
local progress, held, lapsed = 0, redis.call('HGETALL', leases), 0
for i = 1, #held, 2 do
  local part, started, renewed, share = held[i], unpack(cjson.decode(held[i + 1]))
  if now - renewed <= tonumber(ARGV[1]) then progress = progress + share
  elseif renewed - started >= tonumber(ARGV[3]) then finish(part, ARGV[5])
  elseif redis.call('HINCRBY', job, 'deaths' .. part, 1) >= tonumber(ARGV[2]) then
    finish(part, ARGV[4])
  else redis.call('HDEL', leases, part) redis.call('LPUSH', waiting, part) lapsed = lapsed + 1 end
end
local ticket, quiet = 0, now - redis.call('HGET', job, 'called') > tonumber(ARGV[1])
if redis.call('LLEN', waiting) > 0 and (quiet or lapsed > 0) then
  redis.call('HSET', job, 'called', now)
  ticket = tonumber(redis.call('HGET', job, 'ticket'))
end
for _, key in ipairs(KEYS) do redis.call('EXPIRE', key, ARGV[6]) end
return {tostring(progress), ticket, lapsed}
"""
# ARGV: outcome.
_FAIL_WAITING = """
for _, part in ipairs(redis.call('LRANGE', waiting, 0, -1)) do finish(part, ARGV[1]) end
redis.call('DEL', waiting)
"""


@dataclass(frozen=True)
class Claim:
    part: int
    task: str
    payload: Any
    next_ticket: int  # 0 if no part is left waiting


class Board:
    def __init__(self, redis: Any, job_id: str) -> None:
        self.redis = redis
        self.job_id = job_id
        parts = ("job", "payloads", "waiting", "leases", "outcomes")
        self.keys = [f"structpop:{job_id}:{part}" for part in parts]
        self.job, self.payloads, self.waiting, _, self.outcomes = self.keys

    def create(self, task: str, payloads: list[Any], owner: str) -> None:
        record = {"task": task, "parts": len(payloads), "ticket": 1, "called": self.redis.time()[0]}
        with self.redis.pipeline() as batch:
            batch.hset(self.job, mapping=record)
            if payloads:
                batch.hset(self.payloads, mapping=dict(enumerate(map(json.dumps, payloads))))
                batch.rpush(self.waiting, *range(len(payloads)))
            for key in self.keys:
                batch.expire(key, ABANDONED_SECONDS)
            batch.hset(ACTIVE, self.job_id, owner).execute()

    def cancel(self) -> None:
        with self.redis.pipeline() as batch:
            batch.hset(self.job, "cancelled", 1).expire(self.job, ABANDONED_SECONDS)
            batch.delete(*self.keys[1:]).hdel(ACTIVE, self.job_id).execute()

    def claim(self, ticket: int) -> Claim | None:
        if not (claimed := self._run(_CLAIM, ticket)):
            return None
        part, task, payload, next_ticket = claimed
        return Claim(int(part), task.decode(), json.loads(payload), next_ticket)

    def renew(self, part: int, progress: float, posted: str = "") -> bool:
        """False once the job is cancelled or abandoned."""
        return bool(self._run(_RENEW, part, progress, posted))

    def finish(self, part: int, outcome: str) -> None:
        self._run(_FINISH, part, outcome)

    def review(self) -> tuple[float, int, int]:
        """Put dead workers' parts back in line, and keep the job alive.

        Gives the progress of the parts under way, a ticket to send again (or 0) in case the last
        one was lost, and the number of parts put back.
        """
        limit = settings().max_solve_seconds
        outcomes = failure(DIED), failure(out_of_time())
        found = self._run(_REVIEW, LEASE_SECONDS, ATTEMPTS, limit, *outcomes, ABANDONED_SECONDS)
        return (float(found[0]), found[1], found[2]) if found else (0.0, 0, 0)

    def fail_waiting(self, outcome: str) -> None:
        self._run(_FAIL_WAITING, outcome)

    def _run(self, script: str, *arguments: Any) -> Any:
        return self.redis.register_script(_PREAMBLE + script)(self.keys, arguments)
