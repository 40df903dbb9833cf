"""The requests that are made of a store, all of them reads, and the errors for their faults.

botocore finds the endpoint and the credentials, in each process for itself. No message repeats
its words or the store's, since either may quote a secret.
"""

import logging
import os
import stat
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from botocore import exceptions
from cachetools import TTLCache, cached

from ..containers.places import Status
from ..errors import FondsgraphError, Message, Offline, Recalled, Unavailable
from .address import bucket_and_key

#: The most that S3 gives.
PAGE_SIZE = 1000

#: A server takes up keys that were changed in a file after this long.
_CLIENT_SECONDS = 600
_COLD = "InvalidObjectState"

_CHANGED = Message("it was changed or deleted while it was being read")
_WRONG_KEYS = Message("the store does not accept the credentials")
_WRONG_REGION = Message("the bucket is in another region; set AWS_REGION")
_ANSWERS = {
    "AccessDenied": Message("access is denied; it takes s3:ListBucket and s3:GetObject"),
    "AuthorizationHeaderMalformed": _WRONG_REGION,
    "ExpiredToken": Message("the credentials have expired"),
    "InvalidAccessKeyId": _WRONG_KEYS,
    "InvalidToken": _WRONG_KEYS,
    "InvalidTokenId": _WRONG_KEYS,
    "NoSuchBucket": Message("there is no such bucket"),
    "NoSuchKey": _CHANGED,
    "PermanentRedirect": _WRONG_REGION,
    "PreconditionFailed": _CHANGED,
    "RequestTimeTooSkewed": Message("this machine's clock differs too much from the store's"),
    "SignatureDoesNotMatch": _WRONG_KEYS,
}
_FAULTS = (
    (
        exceptions.NoCredentialsError | exceptions.PartialCredentialsError,
        Message(
            "there are no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or "
            "AWS_PROFILE"
        ),
    ),
    (exceptions.ProfileNotFound, Message("the AWS profile does not exist")),
    (exceptions.ConfigParseError, Message("the AWS config or credentials file is malformed")),
    (
        exceptions.CredentialRetrievalError | exceptions.SSOError | exceptions.TokenRetrievalError,
        Message("the AWS profile gives no credentials; it may need a new login"),
    ),
    (exceptions.SSLError, Message("the secure connection failed; see AWS_CA_BUNDLE")),
    (exceptions.ConnectionError, Message("the store cannot be reached")),
    (exceptions.ReadTimeoutError, Message("the store did not answer in time")),
    (exceptions.ConnectionClosedError, Message("the store dropped the connection")),
)

# Its warnings quote what a credential helper printed, and its debug lines each request's headers.
logging.getLogger("botocore").setLevel(logging.CRITICAL)


def objects_under(location: str) -> Iterator[tuple[str, Status]]:
    """Every object below a location, by its name from there on. A cut listing raises."""
    prefix = _prefix_below(location)
    return ((key[len(prefix) :], status) for key, status in _listed(location, prefix, PAGE_SIZE))


def is_folder(location: str) -> bool:
    """Whether any object lies below a location."""
    return any(_listed(location, _prefix_below(location), 1))


def object_at(location: str) -> Status | None:
    """An object's status. It asks for a listing, since the answer to a HEAD names no cause."""
    key = bucket_and_key(location)[1]
    first, status = next(_listed(location, key, 1), (key, None))
    return status if first == key else None


def is_deleted(location: str) -> bool:
    """Whether the store itself says that nothing is at a location, or below it."""
    bucket, key = bucket_and_key(location)
    with _asking(location):
        try:
            _client().head_object(Bucket=bucket, Key=key)
        except exceptions.ClientError as error:
            return _http_status(error) == 404 and not is_folder(location)
    return False


def fetch(location: str, status: Status, start: int, stop: int) -> bytes:
    """Bytes of one version of an object."""
    from ..services.http_client import TemporaryFault, retrying  # HTTP is slow to import.

    bucket, key = bucket_and_key(location)
    wanted = {"Range": f"bytes={start}-{stop - 1}", "IfMatch": f'"{status.version}"'}

    def attempt() -> bytes:
        with _asking(location):
            answer = _client().get_object(Bucket=bucket, Key=key, **wanted)
            with closing(answer["Body"]) as body:
                if answer.get("ContentLength") != stop - start:
                    raise _fault(location, Message("the store did not send the range asked for"))
                try:
                    return body.read()
                except exceptions.BotoCoreError:
                    # botocore repeats a request only until the answer has begun.
                    dropped = _fault(location, Message("the store dropped the connection"))
                    raise TemporaryFault(dropped) from None

    return retrying(attempt)


def _prefix_below(location: str) -> str:
    key = bucket_and_key(location)[1]
    return key and f"{key}/"


def _listed(location: str, prefix: str, page_size: int) -> Iterator[tuple[str, Status]]:
    wanted = {"Bucket": bucket_and_key(location)[0], "Prefix": prefix, "MaxKeys": page_size}
    while True:
        with _asking(location):
            page = _client().list_objects_v2(**wanted)
            found = [(each["Key"], _status(each)) for each in page.get("Contents", ())]
        yield from found
        if page.get("IsTruncated") is False:
            return
        # botocore's own paging takes a page that names no next one for the last.
        token = page.get("NextContinuationToken")
        if not token or token == wanted.get("ContinuationToken"):
            raise _fault(location, Message("its listing broke off"))
        wanted["ContinuationToken"] = token


def _status(listed: dict[str, Any]) -> Status:
    time = listed["LastModified"].timestamp()
    return Status(stat.S_IFREG, listed["Size"], time, listed["ETag"].strip('"'))


def _settings() -> tuple[tuple[str, str], ...]:
    return tuple((name, os.environ[name]) for name in os.environ if name.startswith("AWS_"))


@cached(TTLCache(4, _CLIENT_SECONDS), key=_settings, lock=threading.Lock())
def _client() -> Any:
    from botocore.config import Config  # These are slow to import.
    from botocore.session import get_session

    config = Config(
        connect_timeout=10,
        retries={"mode": "standard"},
        max_pool_connections=32,
        # Some stores send a whole object's checksum with a part of it.
        response_checksum_validation="when_required",
    )
    # Unlike AWS's command line, botocore reads only AWS_DEFAULT_REGION.
    region = os.environ.get("AWS_REGION") or None
    return get_session().create_client("s3", region, config=config)


@contextmanager
def _asking(location: str) -> Iterator[None]:
    try:
        yield
    except FondsgraphError:
        raise
    except exceptions.ClientError as error:
        code = error.response.get("Error", {}).get("Code", "")
        if code == _COLD:
            raise _offline(location) from None
        answer = Message("the store answered {0}", _http_status(error))
        raise _fault(location, _ANSWERS.get(code, answer)) from None
    except Exception as error:
        # A bad setting or a garbled answer surfaces in botocore as nearly any exception.
        other = Message(
            "check AWS_ENDPOINT_URL and the other AWS settings ({0})", type(error).__name__
        )
        causes = (cause for kind, cause in _FAULTS if isinstance(error, kind))
        raise _fault(location, next(causes, other)) from None


def _http_status(error: exceptions.ClientError) -> int:
    return error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)


def _fault(location: str, cause: str) -> Unavailable:
    return Unavailable("{0} cannot be read: {1}", location, cause)


def _offline(location: str) -> Unavailable:
    bucket, key = bucket_and_key(location)
    with suppress(exceptions.BotoCoreError, exceptions.ClientError):
        restoring = _client().head_object(Bucket=bucket, Key=key).get("Restore", "")
        if 'ongoing-request="true"' in restoring:
            return Recalled("{0} is offline, and on its way back from cold storage", location)
    return Offline("{0} is offline, in cold storage; restore it there to read it", location)
