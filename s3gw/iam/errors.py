"""The errors of IAM and STS, and what those of the layers below are called there."""

from s3gw.api.errors import Code, S3Error

_STATUSES = {
    "AccessDenied": 403,
    "ConcurrentModification": 409,
    "DeleteConflict": 409,
    "EntityAlreadyExists": 409,
    "ExpiredToken": 403,
    "InvalidClientTokenId": 403,
    "LimitExceeded": 409,
    "MissingAuthenticationToken": 403,
    "NoSuchEntity": 404,
}

_UNKNOWN_KEY = "InvalidClientTokenId", "The security token included in the request is invalid."
_RENAMED = {
    Code.AuthorizationHeaderMalformed: ("IncompleteSignature", ""),
    Code.AuthorizationQueryParametersError: ("IncompleteSignature", ""),
    Code.ConditionalRequestConflict: ("ConcurrentModification", ""),
    Code.ExpiredToken: ("ExpiredToken", "The security token included in the request is expired"),
    Code.InvalidAccessKeyId: _UNKNOWN_KEY,
    Code.InvalidToken: _UNKNOWN_KEY,
    Code.InvalidURI: ("MalformedQueryString", "The parameters are not percent-encoded UTF-8."),
    Code.MalformedPolicy: ("MalformedPolicyDocument", ""),
    Code.RequestTimeTooSkewed: ("RequestExpired", ""),
    Code.SlowDown: ("Throttling", ""),
}


class QueryError(Exception):
    def __init__(self, code: str, message: str, status: int | None = None) -> None:
        super().__init__(f"{code}: {message}")
        self.code = code
        self.message = message
        self.status = status or _STATUSES.get(code, 400)


def as_query_error(error: S3Error) -> QueryError:
    if error.code not in _RENAMED:
        return QueryError(error.code.name, error.message, error.code.status)
    code, message = _RENAMED[error.code]
    return QueryError(code, message or error.message)


def invalid(message: str) -> QueryError:
    return QueryError("ValidationError", message)


def missing(what: str) -> QueryError:
    return QueryError("NoSuchEntity", f"The {what} cannot be found.")


def check_quota(name: str, amount: int, quota: int) -> None:
    if amount > quota:
        raise QueryError("LimitExceeded", f"Cannot exceed quota for {name}: {quota}")
