import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
BUILD = (ROOT / os.environ.get("POUFLOW_BUILD", "build/dev")).resolve()

SMALL_CASE = """\
# A quick case
end_time = 0.5
output_interval = 0.25

[flow]
type = "shear"
rate = 1.0

[numerics]
resolution = 8

[[capsule]]
shape = "ellipsoid"
semi_axes = [0.9, 1.0, 1.0]
center = [0.0, 0.5, 0.0]
law = "skalak"
shear_modulus = 1.0
skalak_c = 2.0
"""


class Runner:
    """Calls pouflow-run in a scratch folder."""

    def __init__(self, folder):
        self.folder = folder

    def command(self, *flags, case=SMALL_CASE, output="out", ranks=None):
        if not isinstance(case, Path):
            path = self.folder / "case.toml"
            path.write_bytes(case.encode() if isinstance(case, str) else case)
            case = path
        mpirun = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader"]
        launch = [*mpirun, "-n", str(ranks)] if ranks else []
        return [*launch, BUILD / "pouflow-run", case, "--output", self.folder / output, *flags]

    def __call__(self, *flags, status=0, preexec_fn=None, **options):
        """Returns all that it printed."""
        done = subprocess.run(
            self.command(*flags, **options),
            capture_output=True,
            text=True,
            timeout=300,
            preexec_fn=preexec_fn,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def csv(self, output="out"):
        return (self.folder / output / "diagnostics.csv").read_text()


@pytest.fixture
def run(tmp_path):
    return Runner(tmp_path)


def overrides(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]
