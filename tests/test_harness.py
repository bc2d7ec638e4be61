import csv
import gzip
import hashlib
import os
import threading
import time
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

import sparselp
from netlib_runs import comparison, growth, instances, loops, overheads, report, throughput
from netlib_runs.isolation import isolated
from netlib_runs.main import main
from pyomo_plugin.releases import CONTRIB_PACKAGE

SAMPLE = Path(__file__).with_name("data").joinpath("sample.mps").read_bytes()
INSTANCE = instances.Instance(
    "toy",
    "sample",
    "optimal",
    "34.25",
    "",
    "owner/repo",
    "abc",
    "sample.mps.gz",
    hashlib.sha256(SAMPLE).hexdigest(),
)


@pytest.fixture(autouse=True)
def toy_catalogue(monkeypatch, tmp_path):
    monkeypatch.setattr(
        instances, "catalogue", lambda: [INSTANCE, INSTANCE._replace(name="other", objective="35")]
    )
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def server(tmp_path):
    (folder := tmp_path / "www/owner/repo/abc").mkdir(parents=True)
    (folder / "sample.mps.gz").write_bytes(gzip.compress(SAMPLE))
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "www")
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        server.flags = ["--mirror", f"http://127.0.0.1:{server.server_port}", "--cache", "cache"]
        yield server
        server.shutdown()


def results():
    with open("results/run.csv") as file:
        return list(csv.DictReader(file))


def test_downloads_are_cached_and_offline_is_explained(server, capsys):
    assert main(["sample", *server.flags]) == 0
    server.shutdown()
    server.server_close()
    assert main(["sample", *server.flags]) == 0
    assert "Hardware:" in Path("results/run.md").read_text()
    Path("cache/toy/sample.mps.gz").write_bytes(b"damaged")
    assert main(["sample", *server.flags]) == 2
    assert "--data DIR" in capsys.readouterr().err


def test_a_download_with_the_wrong_checksum_is_not_kept(server, capsys):
    Path("www/owner/repo/abc/sample.mps.gz").write_bytes(gzip.compress(SAMPLE + b"\n"))
    assert main(["sample", *server.flags]) == 2
    assert "checksum" in capsys.readouterr().err and not Path("cache").exists()


@pytest.mark.parametrize(("other", "verdict"), [(SAMPLE, "inexact"), (b"junk", "miss")])
def test_a_bad_instance_fails_the_run_but_does_not_end_it(other, verdict):
    Path("sample.mps").write_bytes(SAMPLE)
    Path("other.mps").write_bytes(other)
    assert main(["other", "toy", "--data", "."]) == 1
    assert [row["verdict"] for row in results()] == [verdict, "ok"]


def test_crashes_and_hangs_are_survived():
    assert isolated(60, os._exit, 3) == {"status": "crashed", "message": "exit code 3"}
    assert isolated(0.1, time.sleep, 60)["status"] == "time_limit"


def test_peers_are_judged_by_the_same_measures():
    Path("sample.mps").write_bytes(SAMPLE)
    assert main(["sample", "--data", ".", "--compare", "--accept", "1e-6"]) == 0
    assert {"path", "ipx", "simplex"} <= {row["solver"] for row in results()}
    assert {row["verdict"] for row in results()} == {"ok"} and Path("results/run.png").exists()


def test_the_experiments_on_other_optima():
    Path("sample.mps").write_bytes(SAMPLE)
    assert main(["sample", "--data", ".", "--experiment", "uniqueness"]) == 0
    assert [row["verdict"] for row in results()] == ["ok"]
    assert main(["--data", ".", "--experiment", "variability"]) == 0
    assert [(row["disagree"], row["HiGHS gave up on"]) for row in results()] == [("0", "0")] * 2


def test_experiments():
    Path("sample.mps").write_bytes(SAMPLE)
    assert main(["sample", "--data", ".", "--experiment", "rescaling"]) == 0
    assert [row["verdict"] for row in results() if row["solver"] == "path"] == ["ok"] * 4
    assert main(["sample", "--data", ".", "--experiment", "warm"]) == 0
    assert [row["nonzeros"] for row in growth.run((1000, 10_000)).rows] == pytest.approx(
        [1000, 10_000], rel=0.05
    )
    assert [row["optimal"] for row in throughput.run_batches((2, 500), (3, 150)).rows] == [2, 2, 3, 3]
    assert loops.run(3000, 3).passed


def test_the_page_and_the_log_barrier_solve_the_same_lp():
    Path("sample.mps").write_bytes(SAMPLE)
    assert main(["sample", "--data", ".", "--experiment", "barrier"]) == 0
    assert [(row["method"], row["verdict"]) for row in results()] == [
        ("log-exp", "ok"),
        ("log-barrier", "ok"),
    ]
    assert all(0 < int(row["iterations"]) < int(row["solves"]) for row in results())


def test_a_wrong_answer_fails_each_experiment(monkeypatch):
    def shifted(problem, **options):
        result = solve(problem, **options)
        return replace(
            result,
            objective=result.objective + (options.get("warm_start") is None) + ("warm_start" not in options),
        )

    Path("sample.mps").write_bytes(SAMPLE)
    Path("other.mps").write_bytes(SAMPLE)
    assert main(["other", "--data", ".", "--experiment", "rescaling"]) == 1
    solve = sparselp.solve
    monkeypatch.setattr(sparselp, "solve", shifted)
    assert main(["sample", "--data", ".", "--experiment", "warm"]) == 1
    assert not throughput.run_batches((1, 150), (1, 150)).passed


def test_the_timed_translation_is_checked(monkeypatch):
    if not CONTRIB_PACKAGE:
        pytest.skip("Pyomo 6.7.0 has no pyomo.contrib.solver")
    assert overheads._translation(growth.production_plan(500))["right"]
    build = overheads._pyomo_model
    monkeypatch.setattr(overheads, "_pyomo_model", lambda problem: build(problem.replace(c=2 * problem.c)))
    assert not overheads._translation(growth.production_plan(500))["right"]


def test_the_energy_experiment_agrees_with_highs():
    found = comparison.compare({"time_limit": 60}, models := comparison.power_systems(((4, 30),)))
    assert found.passed and len(found.rows) >= 3 and {row["status"] for row in found.rows} == {"optimal"}
    assert not comparison.compare({"time_limit": 0}, models).passed


def test_the_other_trades_have_their_size_and_agree_with_highs():
    found = comparison.compare({"time_limit": 60}, comparison.other_trades(5000), ("simplex",))
    assert found.passed and {row["status"] for row in found.rows} == {"optimal"}
    assert all(3500 < row["nonzeros"] < 6500 for row in found.rows)


def test_text_stays_text():
    assert report.as_csv([{"name": "=1+1", "objective": -1.5}]) == "name,objective\n'=1+1,-1.5\n"
    assert report.markdown([{"name": "a|<b>\n"}]).endswith("| a\\|\\<b\\> |\n")


def test_proofs_are_judged_by_the_published_optimum(tmp_path):
    pytest.importorskip("gmpy2")
    for name in ("sample", "other"):
        (tmp_path / f"{name}.mps").write_bytes(SAMPLE)
    assert (
        main(["toy", "--experiment", "exact", "--data", str(tmp_path), "--out", str(tmp_path / "run")]) == 1
    )
    with open(tmp_path / "run.csv") as file:
        assert [row["verdict"] for row in csv.DictReader(file)] == ["ok", "wrong"]
