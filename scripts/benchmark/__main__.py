"""Measures Drover against its targets, each as a ratio from one run on this machine.

Needs Go, a C compiler, and Debian's python3-numpy, python3-scipy, python3-openpyxl, python3-torch and python3-matplotlib.
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

import confirmation
import convergence
import feedback
import general
import latency
import mesh
import models
import peers
import reading
import scale
import species
import steering
import steps
import whole
from common import ROOT, Bench

USUAL = {
    "c": peers.against_c,
    "mean-pair": peers.mean_pair,
    "formulas": peers.formulas_against_c,
    "pytorch": peers.against_pytorch,
    "solve": whole.against_first_release,
    "whole": whole.examples,
    "random": convergence.random_problems,
    "hard": feedback.hard_problems,
    "general": general.general_problems,
    "feedback": feedback.feedback_iteration,
    "accuracy": steps.accuracy,
    "confirmed": confirmation.confirmed_grids,
    "report": scale.report,
    "memory": scale.memory,
    "size": scale.size,
    "two-workers": scale.two_workers,
    "coordinator": scale.coordinator,
    "latency": latency.latency,
    "many-workers": scale.many_workers,
    "mesh": mesh.against_batches,
    "mesh-small": mesh.small_flock,
    "mesh-mill": mesh.formed_mill,
    "mesh-workers": mesh.two_workers,
    "models": models.models,
    "species": species.species,
    "plans": steering.plans,
    "steering": steering.steering,
    "reading": reading.reading,
    "review": reading.reading_against_release,
}
ON_REQUEST = {"million": whole.million, "scipy": whole.against_scipy, "mesh-error": mesh.mesh_error, "step-error": steps.step_error}


def main() -> None:
    benchmarks = USUAL | ON_REQUEST
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(benchmarks)}; by default all but the last four")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)), help="for Drover and its peers alike")
    parser.add_argument("--rounds", type=int, default=3, help="turns that each side of a ratio takes")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(benchmarks):
        parser.error(f"no benchmark is named {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), arguments.threads, arguments.rounds)
        subprocess.run(["go", "build", "-o", bench.binary, "./cmd/drover"], cwd=ROOT, check=True)
        for name in arguments.names or USUAL:
            benchmarks[name](bench)


if __name__ == "__main__":
    main()
