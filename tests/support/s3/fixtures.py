"""One MinIO for a module, and a new bucket for each test."""

import uuid

import pytest

from ..environment import program
from .servers import Minio, Relay, refusal


@pytest.fixture(scope="module")
def minio(tmp_path_factory):
    server = Minio(program("minio"), tmp_path_factory.mktemp("minio"))
    yield server
    server.stop()


class Bucket:
    """A bucket whose prefix `aips` is at `address`."""

    def __init__(self, minio, relay):
        self.minio, self.relay, self.name = minio, relay, uuid.uuid4().hex
        self.address = f"s3://{self.name}/aips"
        minio.admin.create_bucket(Bucket=self.name)

    def upload(self, folder, prefix="aips"):
        self.minio.upload(folder, self.name, prefix)

    def put(self, name, data):
        self.minio.admin.put_object(Bucket=self.name, Key=f"aips/{name}", Body=data)
        return f"{self.address}/{name}"

    def delete(self, word):
        for each in self.minio.admin.list_objects_v2(Bucket=self.name)["Contents"]:
            if word in each["Key"]:
                self.minio.admin.delete_object(Bucket=self.name, Key=each["Key"])

    def freeze(self, *endings, restoring=False):
        """Answers for these objects as AWS does for Glacier's, a class that MinIO lacks."""

        def meddle(request, answer):
            if request.key.endswith(endings) and request.method == "GET":
                return refusal(403, "InvalidObjectState")
            if request.key.endswith(endings) and restoring:
                answer.headers["x-amz-restore"] = 'ongoing-request="true"'
            return answer

        self.relay.meddle = meddle


@pytest.fixture
def bucket(minio, monkeypatch):
    minio.start()
    with Relay(minio) as relay:
        for name, value in (relay.environment | {"AWS_MAX_ATTEMPTS": "1"}).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr("fondsgraph.sources.services.http_client.FIRST_PAUSE_SECONDS", 0)
        yield Bucket(minio, relay)
