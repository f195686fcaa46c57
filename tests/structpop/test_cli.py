import csv
import io
import json
import socket
import subprocess
import sys

import numpy as np
import pytest

import structpop
from structpop._cli import main
from tests.exact import exact_density, peak_error
from tests.servers import ROOT, STRUCTPOP
from tests.service.models import exact_at, pool_model

SMALL = "atherosclerosis --set N=40 --set t_end=2"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, configured):
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_solve_writes_json_with_the_numbers_of_python(run):
    status, out, err = run(f"solve {SMALL} --set γ=3/4 --times 2.5,0,1e-1,2.5")
    assert (status, err) == (0, "")
    times = [2.5, 0, 0.1, 2.5]
    model = structpop.load_model("atherosclerosis").with_values(N=40, t_end=2, gamma=0.75)
    assert out.encode() == structpop.export(structpop.solve(model, times), "json")
    chain = np.array(json.loads(out)["density"]["discrete"])
    assert peak_error(chain, exact_at(40, times, gamma=0.75)) < 1e-6


def test_the_format_follows_the_name_and_notices_go_to_standard_error(run, tmp_path):
    line = "solve atherosclerosis --set N=1e9 --steady --window 0.1:0.2 --points 3 -o OUT.CSV"
    status, out, err = run(line)
    assert (status, out) == (0, "")
    assert "chain-limit" in err
    header, *rows = csv.reader(io.StringIO((tmp_path / "OUT.CSV").read_text()))
    assert header == ["time", "n", "s", "outer", "composite"]
    assert rows[1][:3] == ["steady", "150000000", "0.15"]
    run(f"solve {SMALL} --times 1 --format json -o named.csv")
    assert json.loads((tmp_path / "named.csv").read_text())["times"] == [1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "COMMAND"),
        ("solve nowhere.toml", "model: "),
        (f"solve {SMALL} --times -1,2", "times: -1"),
        (f"solve {SMALL} --times soon", "times: "),
        (f"solve {SMALL} --times 1 --steady", "--steady"),
        (f"solve {SMALL} --methods discreet", "Did you mean discrete"),
        (f"solve {SMALL} --set kf", "set: "),
        (f"solve {SMALL} --set kf=0,5", "parameters.kf: "),
        (f"solve {SMALL} --set gama=1", "Did you mean gamma"),
        (f"solve {SMALL} --set kb=-1", "rates.backward: "),
        (f"solve {SMALL} --set N=2.5", "N: "),
        (f"solve {SMALL} --set N=1e9", "--points"),
        (f"solve {SMALL} --window 0.5", "window: "),
        (f"solve {SMALL} --window -1:1", "window: "),
        (f"solve {SMALL} --points 1", "points: "),
        (f"solve {SMALL} --format xml", "--format"),
        (f"solve {SMALL} -o no/such/file.json", "output: "),
        (f"sweep {SMALL}", "--vary"),
        (f"sweep {SMALL} --vary kf=1:2", "vary: "),
        (f"sweep {SMALL} --vary kf=1:2:0", "vary: "),
        (f"sweep {SMALL} --vary kf=0:2:3:log", "vary: "),
        (f"sweep {SMALL} --vary k=1:2:3", "parameters.k: "),
        (f"sweep {SMALL} --vary kf=1:2:3 --vary kf=1:2:3", "twice"),
        (f"sweep {SMALL} --vary kf=1:2:1e12", "STRUCTPOP_MAX_SWEEP_POINTS"),
        (f"sweep {SMALL} --vary kf=1:2:200 --vary kb=1:2:200", "STRUCTPOP_MAX_SWEEP_POINTS"),
        ("serve --port 99999", "port: "),
        ("worker", "STRUCTPOP_REDIS_URL"),
    ],
)
def test_bad_input_is_status_2_and_one_message(run, line, words):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_a_port_in_use_is_named(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, err = run(f"serve --port {taken.getsockname()[1]}")
    assert status == 2
    assert "Give another --port" in err


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGALRM")
def test_a_solve_that_never_checks_the_clock_is_stopped(run, configured, monkeypatch):
    configured(max_solve_seconds=0.01)
    monkeypatch.setattr("service.solving.run", lambda *_: sum(1 for _ in range(10**10)))
    status, _, err = run(f"solve {SMALL}")
    assert status == 2
    assert "STRUCTPOP_MAX_SOLVE_SECONDS" in err


@pytest.mark.slow
def test_sweep_marks_failed_points_and_goes_on(run):
    status, out, err = run(f"sweep {SMALL} --vary kf=-1:2:2 --vary N=10:1000:3:log")
    header, *rows = csv.reader(io.StringIO(out))
    assert (status, err.count("failed at kf = -1")) == (0, 3)
    assert header == ["kf", "N", "total", "mean", "variance", "peak", "error"]
    assert [row[:2] for row in rows] == [
        [k, N] for k in ("-1.0", "2.0") for N in ("10", "100", "1000")
    ]
    assert all(row[2:6] == [""] * 4 and "rates.forward" in row[6] for row in rows[:3])
    for _, N, *summary, error in rows[3:]:
        s, rho = np.linspace(0, 1, int(N) + 1), exact_density(int(N), [2], kf=2)[0]
        mean = s @ rho / rho.sum()
        exact = [rho.sum() / int(N), mean, (s - mean) ** 2 @ rho / rho.sum(), rho.max()]
        assert (list(map(float, summary)), error) == (pytest.approx(exact, rel=1e-5), "")


@pytest.mark.slow
def test_a_sweep_from_python_carries_the_variables(configured):
    configured(job_workers=1)
    rows = structpop.sweep(structpop.load_model(pool_model()), {"t_end": np.array([1, 2])})
    assert list(rows[0]) == ["t_end", "total", "mean", "variance", "peak", "variables.L"]
    assert [row["variables.L"] for row in rows] == pytest.approx(2 - np.exp([-1, -2]), abs=1e-5)


def test_a_printed_preset_is_a_model_file(run, tmp_path):
    assert [line.split()[0] for line in run("presets")[1].splitlines()] == list(structpop.presets())
    (tmp_path / "mine.toml").write_text(run("presets atherosclerosis")[1], encoding="utf-8")
    assert structpop.load_model("mine.toml") == structpop.load_model("atherosclerosis")


def imported(*arguments):
    command = [sys.executable, "-X", "importtime", *arguments]
    lines = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr
    return {line.split("|")[-1].strip().split(".")[0] for line in lines.splitlines()}


def test_help_loads_nothing_heavy_and_solving_loads_no_web():
    assert not imported(*STRUCTPOP[1:], "--help") & {"numpy", "pydantic", "flask"}
    modules = imported("-c", "import structpop as p; p.solve(p.load_model('atherosclerosis'), [1])")
    assert "numpy" in modules
    assert not modules & {"dash", "flask", "plotly", "celery", "redis"}


def test_a_name_that_promises_another_format_is_remarked_on(tmp_path, capsys):
    assert main(["solve", "logistic", "--times", "1", "-o", str(tmp_path / "figure.svg")]) == 0
    assert "will hold JSON" in capsys.readouterr().err
