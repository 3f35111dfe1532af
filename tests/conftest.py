import json
import os
import signal
from dataclasses import dataclass
from pathlib import Path

# The matrices are small, and test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from typer.testing import CliRunner

from experiments.cli import build_app

# A shell's background job starts with Ctrl-C ignored, and hands that on to its children.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def reference():
    """Outside solvers' results."""
    return Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def public_data():
    """Public solver and instrument files, whose licences keep them out of the repository."""
    folder = os.environ.get("HIL_PUBLIC_DATA")
    if not folder:
        pytest.skip("set HIL_PUBLIC_DATA to the folder of public solver and instrument files")
    return Path(folder)


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    @property
    def refusal(self):
        """The one line of a command that refused its input."""
        assert self.code == 2, self.out + self.err
        (line,) = [line for line in self.err.splitlines() if not line.startswith("warning: ")]
        return line


@pytest.fixture(scope="session")
def hil():
    """Run the command line in this process: ``hil("info", path, "--json").json``."""

    def run(*arguments, stdin=None):
        arguments = [str(argument) for argument in arguments]
        result = CliRunner().invoke(build_app(arguments), arguments, input=stdin)
        return Finished(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """A finished run of the demo's bench, on a 30° grid at 1.5, 1.6 and 1.7 GHz."""
    from tests.benches import COARSE_SPHERE, make_lab

    return make_lab(tmp_path_factory.mktemp("demo"), campaign=COARSE_SPHERE).run().path
