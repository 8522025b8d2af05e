"""CPU seconds that the first command after installing spends in the compiler, beside those of the first release."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from tests.benchmarks.imports import import_seconds
from tests.benchmarks.release import CHECKOUT, FIRST_RELEASE, IMPORT_MAIN, source_at
from tests.validation.sources import windows

COMMANDS = {"the demo": "demo", "three real runs, default template": "run runs.yaml"}
_CODE = f"""
import atexit, time
from numba.core import event
{IMPORT_MAIN}
class Stopwatch(event.Listener):
    depth = 0
    seconds = 0.0

    def on_start(self, _):
        self.seconds -= 0 if self.depth else time.process_time()
        self.depth += 1

    def on_end(self, _):
        self.depth -= 1
        self.seconds += 0 if self.depth else time.process_time()

stopwatch = Stopwatch()
event.register("numba:compile", stopwatch)
atexit.register(lambda: print(stopwatch.seconds))
main()
"""


def compile_seconds(package_folder, command):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "runs.yaml").write_text(yaml.safe_dump({"sources": [windows()[2]], "intervals": "wilks"}))
        environment = os.environ | {"PYTHONPATH": str(package_folder), "NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
        words = [sys.executable, "-c", _CODE, *command.split()]
        done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"gammapy-liv {command} failed:\n{done.stderr}")
        return float(done.stdout.split()[-1])


def main(options):
    unit = import_seconds(cpu=True)
    print(f"| first command | CPU seconds of compiling | imports | seconds at {FIRST_RELEASE} | ratio |")
    with source_at(FIRST_RELEASE) as release:
        for name, command in COMMANDS.items():
            now = compile_seconds(CHECKOUT, command)
            before = compile_seconds(release, command)
            print(f"| {name} | {now:.1f} | {now / unit:.1f} | {before:.1f} | {now / before:.2f} |", flush=True)
