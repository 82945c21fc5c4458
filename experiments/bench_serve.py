"""How long a warm server takes to answer for ten minutes of 19-channel EEG, with the default recipe.

    python experiments/bench_serve.py [--rounds N] [--run RUN]

The recordings are synthetic, and each upload is a new one. Times run from sending the file to having the
answer, over HTTP on 127.0.0.1, with an archive set. Needs the `bench` extra.
"""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import httpx

import eeg2img
from eeg2img import synthetic

SECONDS, SFREQ = 600, 256
AT_ONCE = 20


@contextmanager
def serving(run: Path, archive: Path) -> Iterator[httpx.Client]:
    command = [sys.executable, "-m", "eeg2img", "serve", str(run), "--port", "0", "--archive", str(archive)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline() if server.stdout else "")
            if address is None:
                sys.exit("The server did not start.")
            with httpx.Client(base_url=address[0], timeout=None, trust_env=False) as client:
                yield client
        finally:
            server.terminate()


def upload(client: httpx.Client, path: Path) -> tuple[float, str]:
    """Seconds taken, and where the result is kept."""
    content, began = path.read_bytes(), time.perf_counter()
    answer = client.post("/api/predict", files={"files": (path.name, content)}).raise_for_status()
    return time.perf_counter() - began, answer.headers["location"]


def train(folder: Path) -> Path:
    cohort = synthetic.write_cohort(folder / "cohort", 24, 30)
    return eeg2img.train(cohort, target="label", baselines=False, explain=False, out=folder / "run").path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--run", type=Path, help="A 19-channel run to serve, in place of a new one.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        run = arguments.run or train(folder)
        new = synthetic.write_cohort(
            folder / "new", 1 + arguments.rounds + AT_ONCE, SECONDS, sfreq=SFREQ, seed=1
        )
        first, *files = sorted(new.glob("*.edf"))
        with serving(run, folder / "archive") as client:
            recipe = client.get("/api/models").json()[0]["recipe"]
            cold, result = upload(client, first)
            warm = [upload(client, path)[0] for path in files[AT_ONCE:]]
            with ThreadPoolExecutor(AT_ONCE) as pool:
                last, _ = max(pool.map(partial(upload, client), files[:AT_ONCE]))
            explained = client.get(f"{result}/explanation").raise_for_status().elapsed.total_seconds()
    rows = {
        "first upload": cold,
        f"warm upload, median of {len(warm)}": statistics.median(warm),
        f"warm upload, slowest of {len(warm)}": max(warm),
        f"last of {AT_ONCE} at once": last,
        "first explanation": explained,
    }
    print(f"{SECONDS} s of {len(synthetic.CHANNELS)} channels at {SFREQ} Hz; {recipe}")
    for name, seconds in rows.items():
        print(f"{name:<30}{seconds:6.2f} s")


if __name__ == "__main__":
    main()
