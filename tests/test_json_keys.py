"""The JSON keys that a release has printed are printed by every later one.

Never remove what `data/json_keys.json` holds. ``python -m tests.test_json_keys`` adds new keys.
"""

import json
import tempfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

from experiments.cli import build_app
from tests.benches import SHORT_CUT, make_lab

DATA = Path(__file__).parent / "data"
KEYS = DATA / "json_keys.json"
ARRAY = "{data}/dipoles4/patterns.csv --elements {data}/dipoles4/elements.csv"
CHANNEL = "{data}/format1/channel.hil"
SCENE = "{data}/cylinders/metal_4x5.toml"
MEASURE = "{lab}/campaign.toml --bench {lab}/bench.toml --out {lab}/run.hil"
SHORT = {"patterns": SHORT_CUT, "s-parameters": {"ports": [1, 2], "sweep.points": 2}}

# By name: the example that is laid out first, and the commands, of which the last one counts.
COMMANDS = {
    "beam": ("", f"beam {ARRAY} --theta 90"),
    "bpsk": ("", f"bpsk {CHANNEL}"),
    "calibrate gain": ("gain", f"run {MEASURE}", "calibrate gain {lab}/run.hil"),
    "calibrate run": ("s-parameters", f"run {MEASURE}", "calibrate run {lab}/run.hil"),
    "check": ("patterns", "check {lab}/bench.toml"),
    "coupling": ("", f"coupling {ARRAY}"),
    "export": ("", f"export {CHANNEL} --out {{lab}}/channel.csv"),
    "health": ("", "health {data}/format1/patterns.hil --draws 40"),
    "hologram": ("hologram", "hologram {lab}/design.toml --out {lab}/board"),
    "info of a channel": ("", f"info {CHANNEL}"),
    "info of a network": ("", "info {data}/dipoles4/array.s4p"),
    "info of patterns": ("", "info {data}/format1/patterns.hil"),
    "init": ("", "init {lab}/new"),
    "limits": ("", "limits --grid 4x4 --spacing 0.5 0.5 --layers 2 --layer-spacing 0.5"),
    "modes": ("", f"modes {SCENE} --model {SCENE}"),
    "precode": ("", f"precode {ARRAY} --method hcs --snr-db 10 --user 90,0"),
    "replay": ("", "replay {data}/format1/patterns.hil"),
    "report": ("", f"report {CHANNEL} --out {{lab}}/report.html"),
    "run": ("patterns", f"run {MEASURE}"),
    "run --dry-run": ("patterns", f"run {MEASURE} --dry-run"),
    "scatter": ("", f"scatter {SCENE}"),
    "align": ("patterns", "align {lab}/bench.toml --frequency 1.6GHz"),
    "compare": ("", "compare {data}/dipoles4/patterns.csv {data}/format1/patterns.hil"),
    "move": ("patterns", "move {lab}/bench.toml azimuth=30"),
    "plot": ("", f"plot {ARRAY} --out {{lab}}/cut.svg"),
    "queue": ("patterns", "queue {lab}/campaign.toml --bench {lab}/bench.toml --out {lab}/runs"),
    "tune": ("tune-null", f"tune {MEASURE}"),
}


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return key_paths(value[0], prefix) if value else set()
    if not isinstance(value, dict):
        return set()
    inner = (key_paths(item, f"{prefix}{key}.") for key, item in value.items())
    return {prefix + key for key in value}.union(*inner)


def printed_keys(name, lab):
    example, *commands = COMMANDS[name]
    if example:
        make_lab(lab, campaign=SHORT.get(example), example=example)
    for command in commands:
        arguments = [word.format(data=DATA, lab=lab) for word in [*command.split(), "--json"]]
        done = CliRunner().invoke(build_app(arguments), arguments)
        assert done.exit_code == 0, done.stderr
    return key_paths(json.loads(done.stdout))


@pytest.mark.parametrize("name", COMMANDS)
def test_no_released_key_is_gone(name, tmp_path):
    released = json.loads(KEYS.read_text(encoding="utf-8"))[name]
    assert set(released) - printed_keys(name, tmp_path) == set()


if __name__ == "__main__":
    known = json.loads(KEYS.read_text(encoding="utf-8")) if KEYS.exists() else {}
    for name in COMMANDS:
        with tempfile.TemporaryDirectory() as folder:
            known[name] = sorted({*known.get(name, ()), *printed_keys(name, Path(folder))})
    rows = ",\n".join(f" {json.dumps(name)}: {json.dumps(known[name])}" for name in sorted(known))
    KEYS.write_text(f"{{\n{rows}\n}}\n", encoding="utf-8")
