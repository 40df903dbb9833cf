"""Runs the benchmarks: `make bench`, or `make bench ARGS="--files 1000000 --only scaling"`."""

import argparse
import os
import platform
import tempfile
from pathlib import Path

import buckets
import closing
import ingesting
import mailboxes
import pictures
import placing
import plain_folders
import preparing
import querying
import rebuilding
import serving
import solid
import tying

BENCHMARKS = {
    each.__name__: each
    for each in (
        ingesting.start_up,
        ingesting.scaling,
        ingesting.peer,
        ingesting.compressed,
        ingesting.large_mets,
        ingesting.large_ead,
        plain_folders.plain_folder,
        tying.ties,
        serving.pages,
        serving.wide_series,
        serving.load,
        serving.processes,
        serving.first_file,
        querying.sparql,
        querying.guide,
        closing.restriction,
        closing.revised_ead,
        placing.table,
        rebuilding.rebuild,
        rebuilding.mishaps,
        preparing.prepare_against_audit,
        preparing.text_search,
        mailboxes.mailbox,
        preparing.hour_of_sound,
        solid.worst_placed,
        buckets.one_file_from_s3,
        pictures.tiles,
        pictures.thumbnails,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--only", nargs="+", choices=BENCHMARKS, default=list(BENCHMARKS))
    parser.add_argument(
        "--work", type=Path, help="keep the generated inputs here, for the next run"
    )
    arguments = parser.parse_args()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory(prefix="fondsgraph-bench-") as scratch:
        work = arguments.work or Path(scratch)
        work.mkdir(parents=True, exist_ok=True)
        for name in arguments.only:
            BENCHMARKS[name](work.absolute(), arguments.files)


if __name__ == "__main__":
    main()
