"""The OpenAPI description, made from the endpoints' shapes."""

from collections.abc import Collection
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from service.settings import settings
from service.web.endpoints import Endpoint, Shape


class Fault(Shape):
    field: str
    message: str


class Refusal(Shape):
    error: Fault


def openapi(endpoints: Collection[Endpoint]) -> dict[str, Any]:
    shapes = [shape for point in endpoints for shape in (point.request, point.result)]
    shapes.append(Refusal)
    references, schemas = models_json_schema(
        [(shape, "validation") for shape in shapes],
        ref_template="#/components/schemas/{model}",
    )

    def body(shape: type[BaseModel], description: str) -> dict[str, Any]:
        schema = references[shape, "validation"]
        return {"description": description, "content": {"application/json": {"schema": schema}}}

    def operation(point: Endpoint) -> dict[str, Any]:
        return {
            "operationId": point.name,
            "summary": point.summary,
            "requestBody": body(point.request, "The model, and what is asked.")
            | {"required": True},
            "responses": {
                "200": body(point.result, "The answer. An undefined number is null."),
                "4XX": body(Refusal, "Bad input, a limit, or a missing password."),
                "503": body(Refusal, "The solve was lost; the same request may be sent again."),
            },
        }

    return {
        "openapi": "3.1.0",
        "info": {"title": "structpop", "version": "1"},
        "servers": [{"url": settings().url_prefix.rstrip("/") or "/"}],
        "paths": {f"/api/v1/{point.name}": {"post": operation(point)} for point in endpoints},
        "security": [{"password": []}] if settings().password else [],
        "components": {
            "schemas": schemas["$defs"],
            "securitySchemes": {"password": {"type": "http", "scheme": "bearer"}},
        },
    }
