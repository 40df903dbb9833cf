"""Addresses in S3. A location is `s3://bucket/key`, with the key exactly as the store has it."""

import re

from ..errors import BadInput

_SCHEME = "s3://"
_BUCKET = re.compile(r"[A-Za-z0-9._-]{1,255}")
_QUERY = re.compile(r"\?[^/]*=")


def is_in_s3(text: str) -> bool:
    return text.lstrip().lower().startswith(_SCHEME)


def bucket_and_key(location: str) -> tuple[str, str]:
    bucket, _, key = location[len(_SCHEME) :].partition("/")
    return bucket, key


def s3_origin(address: str) -> str:
    """Normalises an address as typed. No error repeats the address, which may hold a key."""
    bucket, key = bucket_and_key(address.strip())
    if not _BUCKET.fullmatch(bucket) or _QUERY.search(key) or re.search("[\ud800-\udfff]", key):
        raise BadInput(
            "an address in S3 looks like s3://bucket/prefix, with no key, host or query; give "
            "those in the AWS variables or a profile"
        )
    return f"{_SCHEME}{bucket}/{key}".rstrip("/")
