"""How `textonlab build` scales: two jobs against one, an unchanged rebuild, and ten times the textures.

    python -m benchmarks.build [--textures 6] [--only jobs|growth]

Each build is the whole command, start-up included, on made-up colour textures of 350 px. The figures are wall times,
so this needs two idle cores. Peak memory is that of the command and its workers together.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.commands import Cost, run_command
from textonlab.experiment.creating import create_study
from textonlab.synth.images import write_image


def make_study(folder: Path, textures: int, algorithms: list[str], sizes: list[int] | None = None) -> Path:
    photographs = folder.with_name(f"{folder.name}-photographs")
    photographs.mkdir()
    for index in range(textures):
        rng = np.random.default_rng(index)
        blur_px = rng.uniform(1, 5)
        noise = gaussian_filter(rng.normal(size=(350, 350, 3)), (blur_px, blur_px, 1))
        write_image(photographs / f"{index}.png", np.clip(0.5 + 0.15 * noise / noise.std(), 0, 1))
    return create_study(folder, photographs, algorithms=algorithms, design="fixed", sizes=sizes).folder


def timed_build(study: Path, jobs: int) -> Cost:
    return run_command("build", study, "--jobs", jobs)


def pictures(study: Path) -> list[str]:
    return sorted(path.name for path in (study / "stimuli").glob("*.png"))


def compare_jobs(folder: Path, textures: int) -> None:
    first = make_study(folder / "one", textures, ["ashikhmin", "jump-map", "quilting"])
    second = shutil.copytree(first, folder / "two")
    one, two = timed_build(first, 1), timed_build(second, 2)
    same = "the same bytes" if pictures(first) == pictures(second) else "DIFFERENT BYTES"
    print(f"{len(pictures(first))} pictures, one job:  {one}")
    print(f"{len(pictures(second))} pictures, two jobs: {two}, {one.seconds / two.seconds:.2f} times as fast, {same}")


def compare_growth(folder: Path, textures: int) -> None:
    seconds = []
    for count in (textures, 10 * textures):
        study = make_study(folder / f"of-{count}", count, ["ashikhmin", "quilting"])
        cost, again = timed_build(study, 2), timed_build(study, 2)
        seconds.append(cost.seconds)
        print(f"{count} textures, {len(pictures(study))} pictures: {cost}; unchanged: {again}")
    print(f"Ten times the textures take {seconds[1] / seconds[0]:.1f} times as long.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--textures", type=int, default=6)
    parser.add_argument("--only", choices=["jobs", "growth"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        timed_build(make_study(folder / "compiling", 1, ["ashikhmin", "jump-map", "quilting"], [50]), 1)
        if arguments.only != "growth":
            compare_jobs(folder, 2 * arguments.textures)
        if arguments.only != "jobs":
            compare_growth(folder, arguments.textures)


if __name__ == "__main__":
    main()
