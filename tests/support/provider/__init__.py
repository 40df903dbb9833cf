"""npm's `oidc-provider` on loopback, and a site that signs people on through it."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pytest

from fondsgraph.web.staff.sign_on import SECRET_VARIABLE
from support import web
from support.environment import IS_CI, program

SECRET = "the client's own: 100% secret"
ROLES = {"staff": "reader", "cn=archivists,dc=example": "archivist", "it": "admin"}

_FOLDER = Path(__file__).parent


class Site(NamedTuple):
    address: str
    issuer: str
    provider: subprocess.Popen


@contextmanager
def site_with_provider(catalogue):
    command = [program("node"), _FOLDER / "provider.js", SECRET]
    if not (_FOLDER / "node_modules" / "oidc-provider").is_dir():
        (pytest.fail if IS_CI else pytest.skip)("oidc-provider is not installed (.ci/run does it)")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with (
        subprocess.Popen(command, text=True, **pipes) as provider,
        mock.patch.dict(os.environ, {SECRET_VARIABLE: SECRET, "no_proxy": "localhost,127.0.0.1"}),
    ):
        issuer = provider.stdout.readline().strip()
        settings = {"oidc_issuer": issuer, "oidc_client_id": "archive", "oidc_roles": ROLES}
        with web.serving(catalogue, **settings) as address:
            print(address, file=provider.stdin, flush=True)
            assert "ready\n" in provider.stdout
            yield Site(address, issuer, provider)
