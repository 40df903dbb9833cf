"""What one file out of an uncompressed package in S3 fetches, counted before a real MinIO."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from random import Random

import inputs
from measure import command, report

from fondsgraph.sample import SampleFile, SamplePackage, write_package

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.s3.servers import Minio, Relay, seal_environment

_SCAN_BYTES, _NOTE_BYTES = 10**6, 20_000


def one_file_from_s3(work: Path, _: list[int], scans: int = 1000) -> None:
    if not (program := shutil.which("minio")):
        print("one file from S3: skipped, since minio is not installed")
        return
    seal_environment()
    (folder := inputs.fresh(work / "minio")).mkdir()
    minio = Minio(program, folder)
    try:
        minio.start()
        minio.admin.create_bucket(Bucket="aips")
        with Relay(minio) as relay:
            for form in ("folder", "tar", "zip", "7z-copy"):
                store = inputs.fresh(work / "for-s3")
                _write(store, form, scans)
                minio.upload(store, "aips", form)
                shutil.rmtree(store)
                _measure(relay, inputs.fresh(work / "scratch"), form, scans)
    finally:
        minio.stop()
        shutil.rmtree(folder)


def _write(store: Path, form: str, scans: int) -> None:
    files = [SampleFile(f"scan-{n:04}.tif", Random(n).randbytes(_SCAN_BYTES)) for n in range(scans)]
    files.append(SampleFile("slip.txt", Random(scans).randbytes(_NOTE_BYTES)))
    write_package(SamplePackage("scans", files), store, form)


def _measure(relay: Relay, catalogue: Path, form: str, scans: int) -> None:
    def fetched(*arguments: str) -> int:
        """All that the store sends a command, in a process of its own: listings and headers too."""
        relay.reset()
        line, environment = command(catalogue, *arguments), os.environ | relay.environment
        subprocess.run(line, env=environment, check=True, capture_output=True)
        return relay.sent

    what, whole = f"S3, {scans} MB as {form}", scans * _SCAN_BYTES
    share = 100 * fetched("ingest", f"s3://aips/{form}") / whole
    report(f"{what}: ingest, in {len(relay.requests)} requests, fetches", share, "%")
    worst = max(fetched("get", f"scan-{n:04}.tif", "-o", "-") for n in (0, scans // 2, scans - 1))
    report(f"{what}: fetched for a 1 MB file / its size", worst / _SCAN_BYTES, "x", 2)
    small = fetched("get", "slip.txt", "-o", "-")
    report(f"{what}: fetched for the last, of 20 kB / its size", small / _NOTE_BYTES, "x", 2)
