"""Which failures of an S3 request pass, and the cause and fix of one that lasts.

Only an error's code is quoted, since its text may hold an endpoint or a key.
"""

import contextlib
import re
import time
from email.utils import parsedate_to_datetime

import aiohttp
from botocore import exceptions as boto
from botocore.parsers import ResponseParserError

from sweep._support.errors import InputError

THROTTLED = ("SlowDown", "Throttling", "ThrottlingException", "RequestLimitExceeded", "TooManyRequests", "429")
_GARBLED = ("RequestTimeout", "IncompleteBody", "BadDigest", "XAmzContentSHA256Mismatch")
_FULL = ("QuotaExceeded", "InsufficientStorage", "XMinioStorageFull", "507")
_EXPIRED = ("ExpiredToken", "ExpiredTokenException", "TokenRefreshRequired")
_REGION = ("PermanentRedirect", "AuthorizationHeaderMalformed", "IllegalLocationConstraintException", "301")
_BROKEN = (
    boto.ConnectionError,
    boto.HTTPClientError,
    boto.IncompleteReadError,
    boto.FlexibleChecksumError,
    ResponseParserError,
    aiohttp.ClientError,
    ConnectionError,
    TimeoutError,
)
_SKEW_SECONDS = 900  # that S3 allows between its clock and a signature's
_KEYS = "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
_AGAIN = "and give the same command again"


def answer(error: BaseException) -> tuple[int, str]:
    """The HTTP status and S3's code; or 0 and the error's type, if no answer came."""
    if not isinstance(error, boto.ClientError):
        return 0, type(error).__name__
    status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
    code = error.response.get("Error", {}).get("Code") or ""
    return status, code if re.fullmatch(r"[\w.]{1,60}", code) else str(status)


def passes(error: Exception) -> bool:
    status, code = answer(error)
    if not status:
        return isinstance(error, _BROKEN) and not isinstance(error, boto.SSLError)
    if code in _FULL or status in (501, 505, 507):
        return False
    return status >= 500 or status in (408, 409, 429) or code in THROTTLED or code in _GARBLED


def reworded(error: Exception, place: str, seconds: float) -> Exception:
    """One line for a request that was tried for `seconds`. It is an `InputError` if the user's settings are wrong."""
    status, code = answer(error)
    if mistake := _mistake(error):
        return InputError(f"{place}: {mistake}")
    if code in _FULL or status == 507:
        cause = f"the service has no room left ({code}). Make room or raise the quota, {_AGAIN}."
    elif code in THROTTLED:
        cause = f"the service kept asking for fewer requests ({code}). Use fewer workers or parts, {_AGAIN}."
    elif passes(error):
        what = "the service kept failing" if status else "the connection kept failing"
        cause = f"{what} for {seconds:.0f} s ({code}). Check the server, the network and AWS_ENDPOINT_URL, {_AGAIN}."
    elif status == 501:
        cause = f"the service lacks a feature ({code}). Try AWS_REQUEST_CHECKSUM_CALCULATION=when_required."
    else:
        cause = f"a request failed ({code}). Check that AWS_ENDPOINT_URL names an S3 service, and AWS's other settings."
    return OSError(f"{place}: {cause}")


def _mistake(error: Exception) -> str | None:
    status, code = answer(error)
    if isinstance(error, boto.NoCredentialsError | boto.PartialCredentialsError):
        return f"no credentials were found, or only half. Set {_KEYS}."
    if isinstance(error, boto.ProfileNotFound):
        return "there is no such AWS profile. Correct AWS_PROFILE, or unset it."
    if isinstance(error, boto.CredentialRetrievalError):
        return f"the credentials could not be fetched. Check their source in the AWS profile, or set {_KEYS}."
    if isinstance(error, boto.SSLError):
        return "no secure connection could be made. Check AWS_ENDPOINT_URL, or name its certificate in AWS_CA_BUNDLE."
    # botocore has only a RuntimeError for credentials that it sees are out of date.
    lapsed = isinstance(error, RuntimeError) and "expired" in str(error)
    if lapsed or code in _EXPIRED or isinstance(error, boto.SSOError | boto.TokenRetrievalError):
        return f"the credentials have expired. Renew them (AWS_SESSION_TOKEN, or `aws sso login`), {_AGAIN}."
    # Some services report a wrong clock as a denial or a bad signature.
    if code == "RequestTimeTooSkewed" or (status == 403 and _skew(error) > _SKEW_SECONDS):
        return f"this machine's clock is too far from the service's. Set the right time, {_AGAIN}."
    if code == "InvalidAccessKeyId":
        return "the service does not know this access key. Check AWS_ACCESS_KEY_ID, AWS_SESSION_TOKEN and AWS_PROFILE."
    if code == "SignatureDoesNotMatch":
        return "the signature is wrong, so the secret does not fit the access key. Check AWS_SECRET_ACCESS_KEY."
    if code in ("InvalidToken", "InvalidTokenId", "InvalidClientTokenId"):
        return "the session token is not valid. Renew AWS_SESSION_TOKEN, or unset it."
    if code in _REGION:
        return "the bucket is in another region. Set AWS_DEFAULT_REGION to that region."
    if code in ("NoSuchBucket", "InvalidBucketName"):
        return "there is no such bucket. Create it first, or give another."
    if status in (401, 403) and code not in _FULL and not passes(error):
        return f"access is denied ({code}). Set {_KEYS}, to credentials that may list, read, write and delete there."
    return None


def _skew(error: Exception) -> float:
    with contextlib.suppress(KeyError, ValueError):
        date = getattr(error, "response", {})["ResponseMetadata"]["HTTPHeaders"]["date"]
        return abs(parsedate_to_datetime(date).timestamp() - time.time())
    return 0
