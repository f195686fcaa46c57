"""Every setting, read from environment variables that start with STRUCTPOP_."""

import os
import re
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path
from pydantic import (
    BaseModel,
    ByteSize,
    ConfigDict,
    Field,
    PositiveFloat,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from solvers.errors import ModelError


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Settings(BaseModel):
    """docs/deploying.md says what each one does."""

    model_config = ConfigDict(frozen=True, validate_default=True)

    url_prefix: str = "/"
    proxies: int = Field(default=0, ge=0)
    password: SecretStr | None = None
    secret_key: SecretStr | None = None
    web_workers: int = Field(default_factory=lambda: min(max(_cores(), 2), 4), ge=1)
    job_workers: int = Field(default_factory=lambda: min(_cores(), 8), ge=1)
    job_niceness: int = Field(default=10, ge=0, le=19)
    redis_url: SecretStr | None = None
    cache_dir: Path = Field(default_factory=lambda: user_cache_path("structpop"))
    cache_bytes: ByteSize = Field(default=ByteSize(1_000_000_000), ge=0)

    max_chain_n: int = Field(default=1_000_000, ge=1)
    max_solve_seconds: PositiveFloat = Field(default=600.0, le=1e6)
    max_times: int = Field(default=20_000, ge=1)
    max_output_values: int = Field(default=50_000_000, ge=1)
    max_download_values: int = Field(default=10_000_000, ge=1)
    max_formula_length: int = Field(default=2000, ge=1)
    max_formula_nesting: int = Field(default=30, ge=1)
    max_parameters: int = Field(default=200, ge=1)
    max_upload_bytes: ByteSize = Field(default=ByteSize(1_000_000), ge=1)
    max_request_bytes: ByteSize = Field(default=ByteSize(8_000_000), ge=1)
    max_link_bytes: ByteSize = Field(default=ByteSize(256_000), ge=1)
    max_data_bytes: ByteSize = Field(default=ByteSize(256_000_000), ge=1)
    max_data_rows: int = Field(default=10_000_000, ge=1)
    max_unpacked_bytes: ByteSize = Field(default=ByteSize(1_000_000_000), ge=1)
    max_samples: int = Field(default=500, ge=1)
    max_free_names: int = Field(default=20, ge=1)
    max_sweep_points: int = Field(default=10_000, ge=1)
    max_jobs_per_visitor: int = Field(default=4, ge=1)
    max_jobs: int = Field(default=128, ge=1)
    max_guesses_per_minute: int = Field(default=30, ge=1)

    @field_validator("*", mode="before")
    @classmethod
    def _read_exponent(cls, value: object, info: ValidationInfo) -> object:
        """A limit may be written 1e6."""
        numeric = str(info.field_name).startswith(("max_", "cache_bytes"))
        if numeric and isinstance(value, str) and re.fullmatch(r"\d+(\.\d+)?[eE]\+?\d\d?", value):
            return int(float(value))
        return value

    @field_validator("url_prefix")
    @classmethod
    def _between_slashes(cls, prefix: str) -> str:
        if not re.fullmatch(r"[\w.~/-]*", prefix, re.ASCII):
            raise ValueError("it must be a path such as /structpop/")
        return "/" + "".join(f"{part}/" for part in prefix.split("/") if part)

    @field_validator("redis_url")
    @classmethod
    def _names_redis(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("redis://", "rediss://")):
            raise ValueError("it must start with redis:// or rediss://")
        return url


def variable(name: str) -> str:
    """The environment variable that holds the setting `name`."""
    return f"STRUCTPOP_{name.upper()}"


@cache
def settings() -> Settings:
    given = {name.upper(): value for name, value in os.environ.items() if value}
    values = {x: given[variable(x)] for x in Settings.model_fields if variable(x) in given}
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        message = first["msg"].removeprefix("Value error, ")
        raise ModelError(variable(str(first["loc"][0])), f"{message}.") from None
