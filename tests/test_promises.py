"""What a release has promised: its run files keep opening, and programs keep working.

Never change or remove what `data/format1` and `data/public_*.json` hold. After adding to the
public interface, ``python -m tests.test_promises`` adds the new names.
"""

import inspect
import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pydantic
import pytest
import typer

from calibration.error_terms import correct_network, read_error_terms
from calibration.gain import calibrate_gain
from experiments import load_channel, load_network, load_patterns, replay_run
from experiments.cli import build_app
from hil.formats import read_network, read_patterns
from hil.runfile import Run
from tests.calibration.error_terms.analyzer import Analyzer

NAMES = Path(__file__).parent / "data" / "public_names.json"
MEMBERS = NAMES.with_name("public_members.json")
PACKAGES = ("hil", "drivers", "calibration", "sim_backends", "experiments")
API_PAGE = Path(__file__).parents[1] / "docs" / "reference" / "python-api.md"


def test_a_pattern_run_of_format_1_opens_whole(reference):
    path = reference / "format1" / "patterns.hil"
    with Run(path) as run:
        assert (run.header.kind, run.finished) == ("patterns", True)
        assert len(list(run.readings())) == run.header.points_planned
        assert [event.kind for event in run.events()] == [
            "stopped",
            "resumed",
            "recheck",
            "finished",
        ]
    measured = load_patterns(path, frequency_hz="1.6GHz")
    outside = read_patterns(reference / "dipoles4" / "patterns.csv")
    expected = outside.field_at(measured.theta_deg, measured.phi_deg)
    assert measured.field.shape == (4, 1, 4, 2)
    np.testing.assert_allclose(np.abs(measured.field), np.abs(expected), atol=0.08)
    assert replay_run(path).identical


def test_a_channel_run_of_format_1_opens_whole(reference):
    values = json.loads((reference / "cylinders" / "metal_4x5.json").read_text(encoding="utf-8"))
    expected = np.array(values["channel_re"]) + 1j * np.array(values["channel_im"])
    channel = load_channel(reference / "format1" / "channel.hil")
    np.testing.assert_allclose(channel.matrix[0], expected[:3, :2], atol=2e-4)


def test_a_sparse_run_of_format_1_gives_the_far_field(reference):
    measured = load_patterns(reference / "format1" / "sparse.hil")
    outside = read_patterns(reference / "dipoles4" / "patterns.csv").take_ports([0])
    found = measured.field_at(outside.theta_deg, outside.phi_deg)
    np.testing.assert_allclose(np.abs(found), np.abs(outside.field), atol=0.08)


def test_s_parameter_and_gain_runs_of_format_1_open_whole(reference):
    outside = read_network(reference / "dipoles4" / "array.s4p").s[:, :3, :3]
    measured = load_network(reference / "format1" / "s-parameters.hil")
    np.testing.assert_allclose(measured.s, outside, atol=0.1)
    gains = calibrate_gain(reference / "format1" / "gain.hil")
    np.testing.assert_allclose(gains.realized_gain_dbi[:, 0], [11.5, 6.8, 2.1], atol=0.05)


def test_a_calibration_saved_in_format_1_still_corrects(reference):
    terms, analyzer = read_error_terms(reference / "format1" / "calibration.json"), Analyzer()
    corrected = correct_network(terms, analyzer.raw(analyzer.device))
    np.testing.assert_allclose(corrected.s, analyzer.device, atol=1e-9)


def test_a_tuning_run_of_format_1_gives_its_outcome(hil, reference, tmp_path):
    path = reference / "format1" / "tune.hil"
    with Run(path) as run:
        result = run.events("finished")[-1].details["result"]
        assert len(list(run.readings())) == result["readings"]
    assert result["converged"] and result["null_db"][0] < -50
    assert hil("report", path, "--out", tmp_path / "report.html").code == 0


def public_modules():
    lines = API_PAGE.read_text(encoding="utf-8").splitlines()
    return [line.split("`")[1] for line in lines if line.startswith("## `")]


def parameters(thing):
    if isinstance(thing, type) and issubclass(thing, pydantic.BaseModel):
        return list(thing.model_fields)
    try:
        given = inspect.signature(thing).parameters.values() if callable(thing) else []
    except ValueError:
        return []
    return [p.name for p in given if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]


def flags(command, name):
    yield name, sorted(o for p in command.params for o in p.opts if o.startswith("--"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{name} {word}")


def public_names():
    names = dict(flags(typer.main.get_command(build_app()), "hil"))
    for module in map(import_module, public_modules()):
        for name in module.__all__:
            names[f"{module.__name__}.{name}"] = parameters(getattr(module, name))
    return names


def members(thing):
    """A class's own public methods with their arguments, and its properties and fields."""
    ours = [base for base in thing.__mro__ if base.__module__.split(".")[0] in PACKAGES]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return {
        name: parameters(member) if inspect.isroutine(member := getattr(thing, name, None)) else []
        for name in sorted(names)
        if not name.startswith(("_", "model_"))
    }


def public_members():
    return {
        f"{module.__name__}.{name}.{member}": arguments
        for module in map(import_module, public_modules())
        for name in module.__all__
        if isinstance(thing := getattr(module, name), type)
        for member, arguments in members(thing).items()
    }


def test_no_released_name_argument_or_flag_is_gone():
    now = public_names()
    for name, released in json.loads(NAMES.read_text(encoding="utf-8")).items():
        assert name in now
        assert [word for word in now[name] if word in released] == released, name


def test_no_released_method_or_attribute_is_gone_and_no_argument_has_moved():
    now, released = public_members(), json.loads(MEMBERS.read_text(encoding="utf-8"))
    assert [name for name in released if name not in now] == []
    assert [name for name, old in released.items() if now[name][: len(old)] != old] == []


@pytest.mark.parametrize("module", public_modules())
def test_the_manual_lists_every_public_name(module):
    section = API_PAGE.read_text(encoding="utf-8").split(f"## `{module}`")[1].split("\n## ")[0]
    assert [name for name in import_module(module).__all__ if f"`{name}`" not in section] == []


if __name__ == "__main__":
    known = json.loads(NAMES.read_text(encoding="utf-8")) if NAMES.exists() else {}
    now = public_names()
    merged = known | {k: v for k, v in now.items() if set(known.get(k, [])) <= set(v)}
    rows = ",\n".join(f" {json.dumps(key)}: {json.dumps(merged[key])}" for key in sorted(merged))
    NAMES.write_text(f"{{\n{rows}\n}}\n", encoding="utf-8")
