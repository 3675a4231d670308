"""Run each benchmark in turn with its peer, check that their answers agree, and print a table.

docs/performance.md describes the method. The exit status is 1 if any answers disagree.
"""

import argparse
import io
import os
import platform
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import cache
from importlib.metadata import version
from pathlib import Path

from cases import beside_itself, optional_cases, standard_cases
from measure import Task, alternate, fresh_process, store
from place import Place

CHECKOUT = Path(__file__).resolve().parents[1]
RELEASE = "c54273b"


def _arguments(folder):
    names = {"standard": standard_cases(folder, 1), "optional": optional_cases(folder, 1)}
    listing = "; ".join(f"{kind}: {', '.join(cases)}" for kind, cases in names.items())
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE", help=f"by default all standard ones ({listing})")
    add("--peer", default=RELEASE, metavar="COMMIT", help=f"(default: {RELEASE}, release 0.3.0)")
    add("--against", metavar="COMMIT", help="time each row beside itself at that commit instead")
    add("--backend", default="numpy", choices=["numpy", "torch", "cupy"])
    add("--device", default="cpu", help="for PyTorch: cpu, cuda or mps")
    add("--shrink", default=1, type=int, metavar="N", help="a trial, once, on 1 / N of the data")
    arguments = parser.parse_args()
    if set(arguments.cases) - {*names["standard"], *names["optional"]}:
        parser.error(f"the cases are, {listing}")
    return arguments


def _exported(commit, folder):
    """Return a folder with the package as it was at a commit."""
    words = ["git", "-C", CHECKOUT, "archive", commit, "gsgsvd"]
    done = subprocess.run(words, capture_output=True)
    if done.returncode:
        sys.exit(f"The peer {commit} is not in this clone: {done.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder


def _ratio(ratio, better="faster"):
    if ratio >= 1:
        return f"{ratio:.3g}x {better}"
    return f"{1 / ratio:.3g}x {'its time' if better == 'faster' else 'as many'}"


def _figures(case, row, ours, peer):
    """Yield what a row measures: its name, both figures, their ratio, the target, and if met."""
    if case.counts_operations:
        for k, name in enumerate(("operations", "host reads")):
            ratio = peer.result[k] / ours.result[k]
            cells = (f"{side.result[k]:,}" for side in (ours, peer))
            words = (_ratio(value, "fewer") if value else "" for value in (ratio, row.target))
            yield f"{row.title}: {name}", *cells, *words, ratio >= (row.target or 0)
        return
    ratio, target = peer.seconds / ours.seconds, _ratio(row.target) if row.target else ""
    cells = (f"{side.seconds:.3g} s, {side.peak_bytes / 1e9:.2f} GB" for side in (ours, peer))
    fits = not row.memory_counts or ours.peak_bytes <= peer.peak_bytes
    target += ", no more memory" * row.memory_counts
    yield row.title, *cells, _ratio(ratio), target, ratio >= (row.target or 0) and fits


def _print_rows(case, task, peer_name, most_rounds):
    """Measure a case and print its rows; return whether its answers agreed."""
    tasks = [task(run) for run in (*(row.run for row in case.rows), case.peer)]
    *found, peer = alternate(tasks, 1 if case.counts_operations else most_rounds)
    reference = alternate([task(case.reference)], 1)[0] if case.reference else peer
    all_agree = True
    for row, ours, (_, _, place, _) in zip(case.rows, found, tasks, strict=False):
        results = (s.result[-1] if case.counts_operations else s.result for s in (ours, reference))
        agrees, words = row.agreement(*results)
        all_agree &= bool(agrees)
        for title, mine, theirs, ratio, target, met in _figures(case, row, ours, peer):
            cells = [title, str(place), mine, f"{peer_name}: {theirs}", ratio]
            cells += [target + ": **missed**" * (not met), words + ": **DISAGREE**" * (not agrees)]
            print("|", " | ".join(cells), "|", flush=True)
    return all_agree


def main(folder):
    """Print the table, and return whether all answers agreed."""
    arguments, start = _arguments(folder), time.perf_counter()
    standard = standard_cases(folder, arguments.shrink)
    cases = standard | optional_cases(folder, arguments.shrink)
    device = {"numpy": "cpu", "cupy": "cuda"}.get(arguments.backend, arguments.device)
    if arguments.against:
        arguments.peer, chosen = arguments.against, arguments.cases or standard
        cases = {f"{n} {k}": c for n in chosen for k, c in enumerate(beside_itself(cases[n]))}
        arguments.cases = list(cases)
    peer_tree = cache(lambda: _exported(arguments.peer, folder / "peer"))

    @cache
    def stored(data):
        with fresh_process(CHECKOUT) as process:
            process.submit(store, data, folder / str(id(data))).result()
        return folder / str(id(data))

    def task(run):
        place = run.place or Place(arguments.backend, device)
        tree = peer_tree() if run.at_peer_commit else CHECKOUT
        return Task(run.program, stored(run.data), place, tree)

    versions = (
        f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "torch", "prince")
    )
    print(
        f"{platform.machine()}, {os.cpu_count()} cores; Python {platform.python_version()}, ",
        end="",
    )
    print(
        ", ".join(versions)
        + f"; a trial on 1/{arguments.shrink} of the data" * (arguments.shrink > 1)
    )
    print("\n| Work | On | gsgsvd | Peer | Ratio | Target | Answers |\n" + "|---" * 7 + "|")
    agreed = [
        _print_rows(
            case, task, case.peer_name or arguments.peer, 1 if arguments.shrink > 1 else None
        )
        for case in (cases[name] for name in arguments.cases or standard)
    ]
    print(f"\nIt took {time.perf_counter() - start:.0f} s.")
    return all(agreed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch).resolve()))
