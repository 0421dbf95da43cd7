"""The commands, their files, and the page in a real browser."""

import contextlib
import csv
import dataclasses
import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from support.bags import certificate_for, event, healthy, scenario_with, simulated, write_bag
from support.browser import chromium

from robustcoord_ros.analysis.pipeline import analyze, assess
from robustcoord_ros.analysis.report import exports
from robustcoord_ros.analysis.report.folder import OutputFolder, text_file
from robustcoord_ros.bag.writer import BagWriter
from robustcoord_ros.cli.main import _group
from robustcoord_ros.errors import InputError

pytestmark = pytest.mark.slow

NAME = "<script>document.title='run'</script> $x_1^$ & <b>Zoë</b>"
SECTIONS = [
    "error", "states", "cost_gap", "disagreement", "graph", "actuators", "v_drift", "timing",
    "loss", "timeline",
]  # fmt: skip


def invoke(*arguments):
    return CliRunner().invoke(_group, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A real-time bag with markup in its names, analysed into out/; a large simulation in big/."""
    folder = tmp_path_factory.mktemp("report")
    first, *rest = healthy()[3]
    named = first.but(data=json.dumps(json.loads(first.fields["data"]) | {"name": NAME}))
    write_bag(folder / "bag", [named, *rest, event(3, 1, "$\\odd<i>$", f"={NAME}")])
    formats = [f"--export={name}" for name in ("csv", "json", "pdf")]
    outcome = invoke("analyze", folder / "bag", "--out", folder / "out", "--json", *formats)
    (folder / "printed.json").write_text(outcome.stdout)

    agent = healthy()[0].to_dict()["agents"][0] | {"x0": {"uniform": [[-2, -2], [2, 2]]}}
    scenario = scenario_with(agents=[agent | {"count": 400}])
    assess(simulated(scenario, certificate_for(), 4), scenario, None, folder / "big")
    return folder


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as chrome:
        yield chrome


def open_page(browser, path):
    """Load a page, and check what holds for all: it draws, fits, and needs nothing else."""
    run = browser.execute_script
    for width in (420, 1280):
        browser.set_window_size(width, 800)
        browser.get(path.as_uri())
        assert run("return document.documentElement.scrollWidth <= innerWidth")
    assert run("return [...document.images].every(i => i.naturalWidth > 0 && i.alt)")
    assert run("return performance.getEntriesByType('resource').length") == 0
    assert run("return document.querySelectorAll('script, b, i').length") == 0
    assert browser.get_log("browser") == []
    return run


def test_the_page_leads_with_the_verdict_and_shows_names_as_text(folder, browser):
    run = open_page(browser, folder / "out" / "report.html")
    assert run("return document.querySelector('h1').innerText") == NAME
    assert browser.title.startswith(NAME)
    assert NAME in run("return document.querySelector('#events').innerText")
    assert run("return document.querySelector('section h2').innerText").startswith("Inside the")
    assert run("return document.querySelector('#verdict').getBoundingClientRect().bottom") < 400
    assert run("return [...document.images].map(i => i.parentNode.id)") == SECTIONS
    steady = json.loads((folder / "printed.json").read_text())["steady_error"]
    shown = run("return document.querySelector('#steady-error').innerText")
    assert float(shown) == pytest.approx(steady, rel=5e-3)
    assert "(10 %)" in run("return document.querySelector('#loss').innerText")


def test_a_large_fleet_makes_no_larger_page(folder, browser):
    run = open_page(browser, folder / "big" / "report.html")
    assert run("return document.body.scrollHeight") < 4000
    assert (folder / "big" / "report.html").stat().st_size < 2_000_000


def test_compare_takes_bags_and_folders(folder, browser, tmp_path):
    runs = [folder / "out", folder / "big", folder / "bag"]
    printed = json.loads(invoke("compare", *runs, "--out", tmp_path, "--json").stdout)
    assert [run["agents"] for run in printed["runs"]] == [3, 400, 3]
    assert printed["runs"][0]["steady_error"] == printed["runs"][2]["steady_error"]
    run = open_page(browser, tmp_path / "comparison.html")
    assert run("return document.querySelectorAll('tr.run').length") == 3
    assert run("return document.images.length") == 3


def test_compare_refuses_a_foreign_result(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 1}')
    with pytest.raises(InputError, match="not a result that robustcoord wrote"):
        invoke("compare", tmp_path, tmp_path, "--out", tmp_path / "out")


def test_the_exports_hold_the_runs_numbers(folder):
    scenario, _, trajectory, _ = healthy()
    fleet = np.genfromtxt(folder / "out" / "fleet.csv", delimiter=",", names=True)
    np.testing.assert_allclose(fleet["error"], trajectory.error, atol=1e-12)
    x, centres = trajectory.x, np.array([agent.objective.center for agent in scenario.agents])
    gap = 0.55 * (((x - centres) ** 2).sum((1, 2)) - ((centres.mean(0) - centres) ** 2).sum())
    np.testing.assert_allclose(fleet["cost_gap"], abs(gap), atol=1e-9)
    np.testing.assert_allclose(fleet["disagreement"], np.sqrt(3 * x.var(1).sum(1)), atol=1e-12)
    assert fleet["v_drift"].max() < 1e-12

    agents = np.genfromtxt(folder / "out" / "agents.csv", delimiter=",", names=True)
    assert (agents["applied2"][agents["agent"] == 3] == trajectory.applied[:, 2, 1]).all()
    series = json.loads((folder / "out" / "series.json").read_text())
    assert (series["verdict"], series["x"]) == ("inside_bound", x.tolist())
    assert series["poses"] is series["arrival_times"] is series["path_lengths"] is None
    with (folder / "out" / "events.csv").open(encoding="utf-8") as file:
        assert f"'={NAME}" in [row["detail"] for row in csv.DictReader(file)]
    for name in SECTIONS:
        assert (folder / "out" / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_the_command_prints_the_result_and_picks_a_folder(tmp_path, monkeypatch):
    lines = [line for line in healthy()[3][:300] if line.kind == "state"]
    bag = write_bag(tmp_path / "monday", lines)
    monkeypatch.chdir(bag)
    outcome = invoke("analyze", ".")
    assert outcome.exit_code == 0
    for text in ("optimum", "steady error", "certified bound", "verdict", "monday_report"):
        assert text in outcome.output
    assert "Not known" in (tmp_path / "monday_report" / "report.html").read_text()
    with pytest.raises(InputError, match="inside the bag"):
        analyze(bag, out=bag / "report")


def test_a_run_that_diverges_still_gets_its_report(tmp_path):
    scenario, certificate, _, _ = healthy()
    wild = dataclasses.replace(certificate, K=-certificate.K)
    result = assess(simulated(scenario, wild, 200), scenario, None, tmp_path)
    assert result.to_dict()["steady_error"] is None
    assert "diverged" in result.report.read_text()


def test_only_our_own_unedited_files_are_replaced(tmp_path):
    OutputFolder(tmp_path).write({"a.csv": text_file("first")})
    OutputFolder(tmp_path).write({"a.csv": text_file("second")})
    assert (tmp_path / "a.csv").read_text() == "second"
    for name in ("a.csv", "mine.csv"):
        (tmp_path / name).write_text("by hand")
        with pytest.raises(InputError, match="not as robustcoord wrote it"):
            OutputFolder(tmp_path).write({"new.csv": text_file(""), name: text_file("")})
        assert (tmp_path / name).read_text() == "by hand"
    assert not (tmp_path / "new.csv").exists()


def test_with_no_folder_it_shows_progress_but_draws_and_writes_nothing(folder, tmp_path):
    script = (
        "import sys; from robustcoord_ros.api import analyze;"
        f"analyze({str(folder / 'bag')!r}, progress=True);"
        "assert not {'matplotlib', 'cvxpy', 'rclpy'} & set(sys.modules)"
    )
    screen, terminal = os.openpty()
    options = {"cwd": tmp_path, "env": os.environ | {"TERM": "xterm"}, "stderr": terminal}
    with subprocess.Popen([sys.executable, "-c", script], **options) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # raised once the process has closed the terminal
            while block := os.read(screen, 4096):
                shown += block
    os.close(screen)
    assert process.returncode == 0, shown
    assert b"reading" in shown
    assert b"90%" in shown
    assert not list(tmp_path.iterdir())


def test_no_detail_starts_a_formula_in_any_cell(tmp_path):
    details = "a\r=1+1", "a\n@b", "\t=1", " +1", "a;=1+1", "x = -1; y"
    lines = [*healthy()[3][:300], *(event(0.1, 1, "note", text) for text in details)]
    exports.events_csv(analyze(write_bag(tmp_path / "bag", lines)), tmp_path / "events.csv")
    text = (tmp_path / "events.csv").read_bytes().decode()
    cells = [cell.strip(' "') for cell in re.split("[,;\t\r\n]", text)]
    assert not [cell for cell in cells if re.match(r"[=+@]|-\D", cell)]
    assert text.count("note") == len(details) and "x = -1; y" in text


def test_the_report_of_another_run_is_not_replaced(folder, tmp_path):
    run = shutil.copytree(folder / "out", tmp_path / "run")
    write_bag(run / "bag", healthy()[3][:300])
    for out in (run, folder / "big"):
        before = (out / "result.json").read_bytes()
        with pytest.raises(InputError, match="is the folder of another run"):
            analyze(folder / "bag", out=out)
        assert (out / "result.json").read_bytes() == before
    assert analyze(run, out=run).report == run / "report.html"


def test_a_pipe_in_the_place_of_a_file_blocks_nothing(tmp_path):
    bag = write_bag(tmp_path / "bag", healthy()[3][:300])
    (bag / "metadata.yaml").unlink()
    for name in ("bag/metadata.yaml", "report.html", "result.json", ".robustcoord-files.json"):
        os.mkfifo(tmp_path / name)
    assert "metadata.yaml is missing" in analyze(bag).warnings[0]
    with pytest.raises(InputError):
        analyze(bag, out=tmp_path)


def test_running_out_of_memory_is_a_clear_error(tmp_path):
    """A small file that unpacks to more than the process may have."""
    with BagWriter(tmp_path / "bag") as bag:
        bag.write(bag.add_topic("/scenario", "std_msgs/msg/String"), 1, bytes(100 << 20))
    script = (
        "import psutil, resource, robustcoord_ros.analysis.pipeline;"
        "import robustcoord_ros.analysis.series.from_bag, rich.progress;"
        "from robustcoord_ros.cli.main import main;"
        "most = psutil.Process().memory_info().vms + (50 << 20);"
        "resource.setrlimit(resource.RLIMIT_AS, (most, most)); main()"
    )
    command = [sys.executable, "-c", script, "analyze", "bag"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 2 and "ran out of memory" in done.stderr, done.stderr
    assert "Traceback" not in done.stderr
