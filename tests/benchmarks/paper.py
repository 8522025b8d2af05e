"""Wall-clock seconds of the paper's toys on two cores, beside those of the first release."""

from tests.benchmarks.release import CHECKOUT, FIRST_RELEASE, command_seconds, source_at


def seconds(package_folder, n_toys):
    return command_seconds(package_folder, "paper", "--toys", n_toys, "--jobs", 2)


def main(options):
    n_toys = 1000 if options.long else 60
    with source_at(FIRST_RELEASE) as release:
        for folder in (CHECKOUT, release):
            seconds(folder, 2)  # Compiles the kernels.
        now, before = (seconds(folder, n_toys) for folder in (CHECKOUT, release))
    print(f"| toys | seconds | at {FIRST_RELEASE} | ratio |")
    print(f"| {n_toys} | {now:.0f} | {before:.0f} | {now / before:.2f} |")
