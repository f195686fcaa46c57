"""The OpenAPI description, made from the endpoints' shapes."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from service.settings import settings
from service.web.endpoints import ENDPOINTS, Endpoint
from service.web.shapes import Refusal, Shape, published


class _UnderPublishedNames(GenerateJsonSchema):
    def normalize_name(self, name: str) -> str:
        return published(super().normalize_name(name))


def openapi() -> dict[str, Any]:
    shapes = [shape for point in ENDPOINTS.values() for shape in (point.request, point.result)]
    shapes.append(Refusal)
    references, schemas = models_json_schema(
        [(shape, "validation") for shape in shapes],
        ref_template="#/components/schemas/{model}",
        schema_generator=_UnderPublishedNames,
    )

    def body(shape: type[Shape], description: str) -> dict[str, Any]:
        schema = references[shape, "validation"]
        return {"description": description, "content": {"application/json": {"schema": schema}}}

    def operation(name: str, point: Endpoint) -> dict[str, Any]:
        return {
            "operationId": name,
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
        "paths": {f"/api/v1/{name}": {"post": operation(name, x)} for name, x in ENDPOINTS.items()},
        "security": [{"password": []}] if settings().password else [],
        "components": {
            "schemas": schemas["$defs"],
            "securitySchemes": {"password": {"type": "http", "scheme": "bearer"}},
        },
    }
