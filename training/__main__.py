"""Train the networks on a folder of sharp photographs. Run the same command again to resume."""

import argparse
from pathlib import Path
from typing import Any

import torch

from benchmarks import scenes
from deblur_app.engine.runtime.threads import cores
from deblur_app.errors import DeblurError
from training.blur.task import BlurTask
from training.cleaning.task import CleaningTask, LossyCleaningTask
from training.export import export
from training.fitting import fit
from training.focus.task import FocusTask
from training.judge import command as judge

_TASKS: dict[str, Any] = {
    "focus": FocusTask,
    "blur": BlurTask,
    "cleaning": CleaningTask,
    "lossy": LossyCleaningTask,
}
"""In order: cleaning learns from the estimator's errors. The judge comes last, and learns from them all."""


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("photographs", type=Path, metavar="FOLDER")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=[*_TASKS, "judge"])
    parser.add_argument("--cases", type=int, default=judge.CASES, help="that the judge learns from")
    parser.add_argument("--rounds", type=int, help="of fresh samples and steps, in place of the usual number")
    parser.add_argument(
        "--work", type=Path, default=Path("build/training"), help="for checkpoints and samples"
    )
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("resources/networks"),
        help="for the weights. Cleaning learns from the estimator in resources/networks",
    )
    options = parser.parse_args()
    try:
        photographs = scenes.photographs(options.photographs)
    except DeblurError as error:
        parser.error(str(error))
    torch.set_num_threads(cores())
    for name in [options.only] if options.only else [*_TASKS, "judge"]:
        work = options.work / f"{name}-{options.seed}"
        for folder in (work, options.output):
            folder.mkdir(parents=True, exist_ok=True)
        torch.manual_seed(options.seed)
        if name == "judge":
            for line in judge.train(
                photographs, options.seed, options.cases, work, options.output / "judge.npz"
            ):
                print(f"Judge. {line}", flush=True)
            continue
        task = _TASKS[name](photographs)
        task.rounds = options.rounds or task.rounds
        for line in fit(task, options.seed, work):
            print(f"{name.capitalize()}. {line}", flush=True)
        for stem, graph in task.graphs().items():
            export(graph, options.output / f"{stem}.npz")


if __name__ == "__main__":
    main()
