"""Whole jobs from a cold cache, beside the usual script.

python -m experiments.bench_job ADHD_FOLDER
"""

import statistics
import tempfile
from pathlib import Path

import typer

from experiments.processes import measure, train

PAPER = "--image psd:method=periodogram --backbone resnet18 --head svm"
JOBS = {
    "The paper's recipe": PAPER,
    "The paper's recipe, without bfloat16": f"{PAPER} --no-bf16",
    "The default recipe, without bfloat16": "--no-bf16",
    "The default recipe": "",
}
# Folds and thresholds differ between the two, and one figure on 121 people is uncertain by about this much.
AGREEMENT = 0.09


def main(data: Path, sfreq: float = 128) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        usual = measure(Path(__file__).with_name("usual_script.py"), data, sfreq, work / "png", cache=work)
        print(
            f"The usual script: {usual.seconds:.1f} s, balanced accuracy {float(usual.stdout):.3f}",
            flush=True,
        )
        common = f"--sfreq {sfreq} --folds 5 --repeats 1"
        for name, flags in JOBS.items():
            cold, figures = train(data, f"{common} {flags}", work / name)
            score = figures["person"]["balanced_accuracy"]
            print(
                f"{name}: "
                f"{cold.seconds:.1f} s, {usual.seconds / cold.seconds:.1f}×, balanced accuracy {score:.3f}",
                flush=True,
            )
            if flags.startswith(PAPER) and abs(score - float(usual.stdout)) > AGREEMENT:
                raise SystemExit("The same recipe gave another score than the usual script.")

        before = {path: path.stat().st_mtime_ns for path in (work / name).glob("*/*")}
        warm, _ = train(data, f"{common} --head logreg --pool person", work / name)
        anew = sum(before.get(path) != path.stat().st_mtime_ns for path in (work / name).glob("*/*"))
        print(
            f"Then another head: {warm.seconds:.1f} s, {cold.seconds / warm.seconds:.1f}× the cold run; "
            f"{anew} of {len(before)} entries computed again"
        )
        helps = [measure("-m", "eeg2img", "--help", cache=work).seconds for _ in range(5)]
        print(f"--help: {statistics.median(helps):.2f} s")


if __name__ == "__main__":
    typer.run(main)
