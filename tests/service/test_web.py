"""The API, the password and the headers, on the whole application but without a socket."""

import json
import re

import numpy as np
import pytest
from flask import Flask
from openapi_pydantic import parse_obj

import structpop
from service.web import access, configure, visitor
from service.web.shapes import SolveRequest
from tests.exact import peak_error
from tests.service.models import exact_at, paper, with_rate

SOLVE = "/api/v1/solve"
PAGE = {"Accept": "text/html"}


@pytest.fixture
def server(configured, tmp_path):
    def make(**settings):
        configured(cache_dir=tmp_path, **settings)
        flask = Flask(__name__)
        flask.add_url_rule("/<path:_>", "page", lambda _: "<p>the page")
        flask.add_url_rule("/who", "who", visitor)
        configure(flask, ["'sha256-abc'"])
        return flask

    return make


def test_the_api_gives_the_numbers_that_python_gives(server):
    options = {
        "times": [2, 0.5],
        "methods": ["composite", "discrete"],
        "window": [0, 1],
        "points": 11,
    }
    expected = structpop.solve(structpop.load_model(paper()), **options)
    body = {"model": paper(), **options}
    SolveRequest.model_validate(body)
    for _ in ("solved", "cached"):
        answer = server().test_client().post(SOLVE, json=body)
        assert (answer.status_code, answer.mimetype) == (200, "application/json")
        assert answer.json == json.loads(structpop.export(expected, "json"))
    chain = np.array(answer.json["density"]["discrete"])
    assert peak_error(chain, exact_at(50, [2, 0.5])[:, ::5]) < 1e-6


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ("{", "request"),
        ("[" * 100_000, "request"),
        ("[]", "model"),
        ({"model": "/etc/hostname"}, "model"),
        ({"model": None}, "model"),
        ({"model": with_rate(paper(), forward="1 +")}, "rates.forward"),
        ({"model": paper(kb=-1)}, "rates.backward"),
        ({"model": paper(N=0)}, "N"),
        ({"model": paper(), "time": [1]}, "time"),
        ({"model": paper(), "times": [float("nan")]}, "times"),
        ({"model": paper(), "methods": ["\ud800"]}, "methods"),
        ({"model": paper(N=1e9)}, "points"),
        ({"model": paper(N=1e9), "methods": ["discrete"], "points": 5}, "N"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_bad_input_gets_400_and_its_field(server, body, field):
    text = body if isinstance(body, str) else json.dumps(body)
    answer = server().test_client().post(SOLVE, data=text)
    assert (answer.status_code, answer.json["error"]["field"]) == (400, field)
    assert answer.json["error"]["message"]


def test_other_requests_to_the_api_are_refused_in_its_own_shape(server):
    client = server(max_request_bytes=1000).test_client()
    answers = [
        client.get(SOLVE),
        client.get("/api/v1/nothing"),
        client.post(SOLVE, data="x" * 1001),
    ]
    assert [answer.status_code for answer in answers] == [405, 404, 413]
    assert "STRUCTPOP_MAX_REQUEST_BYTES" in answers[2].json["error"]["message"]


def test_the_openapi_description_is_valid_and_whole(server):
    answer = server(url_prefix="/lab/").test_client().get("/lab/api/v1/openapi.json")
    description = parse_obj(answer.json)
    assert description.servers[0].url == "/lab"
    assert set(description.paths) == {SOLVE, "/api/v1/fate", "/api/v1/fit"}
    schemas = answer.json["components"]["schemas"]
    assert set(re.findall(r'#/components/schemas/([^"]+)', answer.text)) == set(schemas)
    assert set(schemas["Model"]["properties"]) == set(structpop.Model.model_fields)


def test_only_the_embed_view_may_be_framed(server):
    client = server(url_prefix="/lab/").test_client()
    for path in ("/lab/sweep", "/lab/embedded", "/lab/x/embed", "/lab/healthz", "/lab/embed"):
        headers = client.get(path).headers
        policy = headers["Content-Security-Policy"]
        assert "script-src 'self' 'sha256-abc'" in policy
        assert headers["X-Content-Type-Options"] == "nosniff"
        framable = path == "/lab/embed"
        assert ("frame-ancestors 'none'" not in policy) == framable
        assert ("X-Frame-Options" not in headers) == framable


def test_visitors_at_one_address_are_told_apart(server):
    flask = server()
    one, other = flask.test_client(), flask.test_client()
    one.get("/page"), other.get("/page")
    assert one.get("/who").text == one.get("/who").text != other.get("/who").text


def test_signing_in_by_form_or_header(server):
    client = server(password="pässword").test_client()
    assert client.get("/healthz").status_code == 200
    assert 'type="password"' in client.get("/page", headers=PAGE).text
    assert client.post(SOLVE, json={}).json["error"]["field"] == "password"
    assert client.get("/page", auth=("anyone", "pässword")).status_code == 200
    assert client.get("/page", headers={"Authorization": "Bearer no"}).status_code == 401
    assert "not the password" in client.post("/page", data={"password": "no"}, headers=PAGE).text
    answer = client.post("/page", data={"password": "pässword"})
    assert (answer.status_code, answer.location) == (303, "/page")
    assert client.get("/page").text == "<p>the page"


def test_the_cookie_outlasts_a_restart_but_not_a_new_password(server):
    client = server(password="first").test_client()
    client.post("/page", data={"password": "first"})
    cookie = client.get_cookie(access.COOKIE)
    assert cookie.http_only
    for password, value, status in [
        ("first", cookie.value, 200),
        ("first", cookie.value[:-3], 401),
        ("second", cookie.value, 401),
    ]:
        client = server(password=password).test_client()
        client.set_cookie(access.COOKIE, value)
        assert client.get("/page").status_code == status


def test_guesses_are_limited_without_locking_out_the_class(server, monkeypatch):
    flask = server(password="right", max_guesses_per_minute=3, proxies=1)
    student, guesser = flask.test_client(), flask.test_client()
    student.post("/page", data={"password": "right"})

    def guess(word, **headers):
        return guesser.get(
            "/page", headers={"Authorization": f"Bearer {word}"} | headers
        ).status_code

    assert [guess(word) for word in ("a", "right", "b", "c", "d", "right")] == [
        *(401, 200, 401, 401, 429, 429)
    ]
    assert student.get("/page").status_code == 200
    assert guess("right", **{"X-Forwarded-For": "127.0.0.2"}) == 200
    now = access.time.monotonic()
    monkeypatch.setattr(access.time, "monotonic", lambda: now + 61)
    assert guess("right") == 200
