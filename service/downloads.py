"""A solve that ends in a file, for the API and the Export button: in the request, or as a job."""

import base64
from collections.abc import Mapping
from typing import Any

from service.exports import check_format, export
from service.files import model_from_dict
from service.jobs import task
from service.limits import quickly
from service.solving import Plan, estimate_seconds, is_long, plan

# To compute a value of the output and write it, roughly.
SECONDS_PER_VALUE = {"json": 1e-6, "csv": 1.3e-6, "npz": 8e-7, "xlsx": 2.5e-5}


def download_now(order: Mapping[str, Any]) -> bytes | None:
    """The file, or None if it is too long a piece of work and `download` must run as a job.

    `order` has "model", and may have "format", "times", "methods", "window" and "points".
    """
    planned = _plan(order)
    writing = planned.rows * len(planned.methods) * SECONDS_PER_VALUE[_format(order)]

    def if_short() -> bytes | None:
        solving = estimate_seconds(planned.model, planned.sampling.times, planned.methods)
        return None if is_long(solving + writing) else export(planned.solve(), _format(order))

    return quickly(if_short)


@task
def download(order: Mapping[str, Any]) -> str:
    """The file, in base64."""
    return base64.b64encode(export(_plan(order).solve(), _format(order))).decode()


def _plan(order: Mapping[str, Any]) -> Plan:
    options = {key: order.get(key) for key in ("times", "methods", "window", "points")}
    planned = plan(model_from_dict(order.get("model")), download=True, **options)
    check_format(_format(order), planned.rows)
    return planned


def _format(order: Mapping[str, Any]) -> str:
    return order.get("format", "json")
