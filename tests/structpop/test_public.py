"""What people's scripts rely on. Add to these lists; never rename or remove."""

import dataclasses
import inspect

import structpop
from components.application import create_app
from service.settings import Settings
from structpop._cli import parser

NAMES = """
    Band Convergence InnerLayer LayerWidth Model ModelError NotApplicable Notice Paradigm RegionMap
    Solution Verdict convergence corner_layer end_layer export front_layer layer_width
    layer_width_limit load_model paradigm presets regions solve stagnation_layer steady_layer sweep
    write_model plot equations fit load_data Data Estimate Fit fate Fate
"""
FLAGS = {
    "serve": "--host --port",
    "solve": "--set -o --output --times --steady --methods --window --points --format",
    "sweep": "--set -o --output --vary",
    "equations": "--set -o --output",
    "fit": "--set -o --output --free --method --value --count --wide --time --at --steady --by "
    "--where --sheet --bin --decimal",
    "fate": "--set -o --output --target --times --methods --window --points",
    "presets": "",
    "worker": "",
}
SETTINGS = """
    url_prefix proxies password secret_key web_workers job_workers job_niceness redis_url cache_dir
    cache_bytes max_chain_n max_solve_seconds max_times max_output_values max_download_values
    max_formula_length max_formula_nesting max_parameters max_upload_bytes max_request_bytes
    max_link_bytes max_sweep_points max_jobs_per_visitor max_jobs max_guesses_per_minute
    max_data_bytes max_data_rows max_unpacked_bytes max_samples max_free_names
"""
PRESETS = """
    atherosclerosis erfc-layer both-ends saturating-uptake periodic-meals treatment
    distributed-recruitment proliferation bistable sis-extinction alternating-rates plaque crowding
"""
RESULT = (
    "model times n density trajectories moments notices variables totals errors errors_measured"
)


def test_python_names():
    assert set(structpop.__all__) == set(NAMES.split())
    assert all(callable(getattr(structpop, name)) for name in structpop.__all__)
    arguments = inspect.signature(structpop.solve).parameters
    assert list(arguments) == ["model", "times", "methods", "window", "points"]
    assert {field.name for field in dataclasses.fields(structpop.Solution)} == set(RESULT.split())


def test_commands_and_flags():
    commands = parser()._subparsers._group_actions[0].choices
    flags = {name: set(c._option_string_actions) - {"-h", "--help"} for name, c in commands.items()}
    assert flags == {name: set(words.split()) for name, words in FLAGS.items()}


def test_settings_and_presets():
    assert set(Settings.model_fields) == set(SETTINGS.split())
    assert set(structpop.presets()) >= set(PRESETS.split())


def test_routes(configured):
    client = create_app().server.test_client()
    assert client.get("/healthz").json == {"status": "ok"}
    assert client.get("/api/v1/openapi.json").json["openapi"]
    assert client.post("/api/v1/solve", json={}).json["error"]["field"] == "model"
    for page in ("", "layers", "convergence", "sweep", "paper", "embed"):
        assert "<title>structpop" in client.get(f"/{page}").text
