"""Earlier releases, for benchmarks that run them beside the checkout."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]
FIRST_RELEASE = "d935b21"
# Code that defines `main`, the command line of whichever of the two is on PYTHONPATH.
IMPORT_MAIN = """
try:
    from gammapy_liv.cli.main import main
except ImportError:
    from gammapy_liv_cli import main
"""


@contextmanager
def source_at(commit):
    """A folder with that commit's source, for PYTHONPATH."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def command_seconds(package_folder, *words):
    """Wall-clock seconds of a command of the package in that folder, in an empty working directory."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", f"{IMPORT_MAIN}\nmain()", *map(str, words)]
        environment = os.environ | {"PYTHONPATH": str(package_folder)}
        start = time.perf_counter()
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"gammapy-liv {' '.join(command[3:])} failed:\n{done.stderr}")
        return time.perf_counter() - start
