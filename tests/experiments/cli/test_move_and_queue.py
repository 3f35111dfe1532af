import pytest

from experiments import QueuedRun, load_patterns, open_bench, run_queue, write_example
from experiments.bench.file import read_bench
from hil.errors import InstrumentError
from hil.runfile import Run
from tests.benches import SHORT_CUT, make_lab


def test_moves_are_absolute_or_relative_and_stay_within_the_limits(hil, tmp_path):
    bench = make_lab(tmp_path).bench
    assert hil("move", bench, "--json").json["position"] == {"azimuth": 0, "roll": 0}
    moved = hil("move", bench, "azimuth=30", "roll-=12.5", "--json").json
    assert moved["position"] == {"azimuth": 30, "roll": -12.5}
    assert "beyond its reach" in hil("move", bench, "azimuth+=181").refusal
    assert "it has azimuth, roll" in hil("move", bench, "tilt=3").refusal
    assert "azimuth=30" in hil("move", bench, "azimuth=nan").refusal
    assert hil("move", bench, "--stop").code == hil("move", bench, "--home").code == 0


def test_a_zero_is_kept_beside_the_comments_and_leaves_the_limits_in_the_room(hil, tmp_path):
    write_example(tmp_path)
    bench = tmp_path / "bench.toml"
    before = bench.read_text()
    for _ in range(2):
        moved = hil("move", bench, "azimuth=2.5", "--zero", "--json").json
    assert moved["position"]["azimuth"] == 0
    assert moved["reach"] == {"azimuth": [-185, 175], "roll": [-180, 180]}
    assert bench.read_text().startswith(before)
    assert read_bench(bench).axes["azimuth"].to_controller(0) == 5


def test_a_run_is_not_resumed_with_another_zero(hil, tmp_path):
    lab = make_lab(tmp_path, campaign=SHORT_CUT)
    lab.run()
    assert hil("move", lab.bench, "roll=1", "--zero").code == 0
    assert "zero" in hil("run", *lab.arguments, "--resume").refusal


@pytest.mark.parametrize(("park", "azimuth"), [(None, 0), (False, 90)])
def test_a_campaign_parks_the_axes_unless_told_otherwise(tmp_path, park, azimuth):
    lab = make_lab(tmp_path, campaign=SHORT_CUT | {"park": park})
    with open_bench(lab.bench) as bench:
        run_queue([QueuedRun(lab.campaign, lab.out)], bench)
        assert abs(bench.position()["azimuth"]) == azimuth


@pytest.fixture
def three(tmp_path):
    lab = make_lab(tmp_path, campaign=SHORT_CUT)
    campaigns = [tmp_path / f"{name}.toml" for name in "abc"]
    for path in campaigns:
        path.write_text(lab.campaign.read_text())
    return lab.bench, campaigns


def test_a_fault_leaves_the_bench_safe_and_the_same_queue_goes_on(three, tmp_path):
    bench_file, campaigns = three
    with open_bench(bench_file) as bench:

        def fail_in_the_second(done, planned):
            if runs[1].state == "running" and done == planned - 5:
                raise InstrumentError("vna: no answer")

        runs = QueuedRun.in_folder(campaigns, tmp_path / "runs")
        first = run_queue(runs, bench, progress=fail_in_the_second)
        assert [run.state for run in first.runs] == ["finished", "failed", "waiting"]
        assert (first.exit_code, bench.rf) == (3, "off")
        assert "no answer. RF is off." in repr(first)
        assert run_queue(runs, bench).exit_code == 0
    seconds = []
    for run in runs:
        with Run(run.out) as stored:
            seconds.append(stored.chamber_seconds)
    assert seconds[2] == pytest.approx(seconds[0], abs=0.5)
    one, other = (load_patterns(run.out).field for run in runs[:2])
    assert abs(one - other).max() < 0.02 * abs(one).max()


def test_every_plan_is_checked_before_the_first_starts(hil, three, tmp_path):
    bench, campaigns = three
    arguments = ("queue", *campaigns, "--bench", bench, "--out", tmp_path / "runs")
    good = campaigns[2].read_text()
    campaigns[2].write_text(good.replace("points", "pionts"))
    assert "c.toml" in hil(*arguments).refusal
    assert not (tmp_path / "runs").exists()
    campaigns[2].write_text(good)
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs" / "a.hil").write_text("notes")
    done = hil(*arguments)
    assert (done.code, done.out.count("finished")) == (2, 2)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({}, None),
        ({"scan": "{ theta_deg = 90, phi_dge = 0 }"}, "phi_dge"),
        ({"ports": "[9]"}, "ports"),
        ({"sweep": '{ start_hz = "1.5GHz", stop_hz = "1.7GHz", points = 4 }'}, "sweep.points"),
    ],
)
def test_a_plan_that_builds_on_a_queued_run_is_checked_too(hil, tmp_path, change, named):
    first = {
        "sweep": '{ start_hz = "1.5GHz", stop_hz = "1.7GHz", points = 3 }',
        "scan": "{ theta_deg = 90, phi_deg = 0 }",
    }
    second = first | {"calibration": '{ run = "a.hil", same_antenna = true }'} | change
    files = [tmp_path / "a.toml", tmp_path / "b.toml"]
    for path, keys in zip(files, (first, second), strict=True):
        path.write_text("".join(f"{key} = {value}\n" for key, value in keys.items()))
    done = hil("queue", *files, "--bench", make_lab(tmp_path).bench, "--out", tmp_path, "--dry-run")
    assert named in done.refusal if named else done.code == 0
