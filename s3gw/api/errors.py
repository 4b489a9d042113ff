"""The catalogue of S3 errors, and which of them each failure of the store is.

A failure that is not named here is an InternalError, whose cause goes to the log and not to the client.
"""

from enum import Enum

from s3gw import store


class Code(Enum):
    """An error code, with its status and its usual message."""

    AccessControlListNotSupported = 400, "The bucket does not allow ACLs"
    AccessDenied = 403, "Access Denied"
    AccessForbidden = 403, "CORSResponse: This CORS request is not allowed."
    AccountProblem = 403, "The storage network refused the request: the owner's balance does not cover it."
    AuthorizationHeaderMalformed = 400, "The authorization header is malformed."
    AuthorizationQueryParametersError = 400, "The authorization query parameters are malformed."
    BadDigest = 400, "The Content-MD5 you specified did not match what we received."
    BadRequest = 400, "An error occurred when parsing the HTTP request."
    BucketAlreadyExists = 409, "The requested bucket name is not available."
    BucketAlreadyOwnedByYou = 409, "Your previous request to create the named bucket succeeded and you already own it."
    BucketNotEmpty = 409, "The bucket you tried to delete is not empty"
    ConditionalRequestConflict = 409, "A conflicting operation occurred. Retry the request."
    EntityTooLarge = 400, "Your proposed upload exceeds the maximum allowed size"
    EntityTooSmall = 400, "Your proposed upload is smaller than the minimum allowed size"
    ExpiredToken = 400, "The provided token has expired."
    IllegalVersioningConfigurationException = 400, "The versioning configuration specified in the request is invalid."
    IncompleteBody = 400, "You did not provide the number of bytes specified by the Content-Length HTTP header."
    InternalError = 500, "We encountered an internal error. Please try again."
    InvalidAccessKeyId = 403, "The AWS Access Key Id you provided does not exist in our records."
    InvalidArgument = 400, "Invalid Argument"
    InvalidBucketAclWithObjectOwnership = 400, "Bucket cannot have ACLs set with the BucketOwnerEnforced setting"
    InvalidBucketName = 400, "The specified bucket is not valid."
    InvalidBucketState = 409, "The request is not valid with the current state of the bucket."
    InvalidDigest = 400, "The Content-MD5 you specified was invalid."
    InvalidEncryptionAlgorithmError = 400, "The encryption request you specified is not valid. Supported value: AES256."
    InvalidLocationConstraint = 400, "The specified location-constraint is not valid"
    InvalidPart = 400, "One or more of the specified parts could not be found."
    InvalidPartNumber = 416, "The requested partnumber is not satisfiable"
    InvalidPartOrder = 400, "The list of parts was not in ascending order."
    InvalidPolicyDocument = 400, "The content of the form does not meet the conditions of the policy document."
    InvalidRange = 416, "The requested range is not satisfiable"
    InvalidRedirectLocation = 400, "The website redirect location must have a prefix of 'http://' or 'https://' or '/'."
    InvalidRequest = 400, "Invalid Request"
    InvalidRetentionPeriod = 400, "Default retention period must be a positive integer value."
    InvalidStorageClass = 400, "The storage class you specified is not valid"
    InvalidTag = 400, "The tag provided was not a valid tag."
    InvalidToken = 400, "The provided token is malformed or otherwise invalid."
    InvalidURI = 400, "Couldn't parse the specified URI."
    InvalidWriteOffset = 400, "The write offset value that you specified does not match the current object size."
    KeyTooLongError = 400, "Your key is too long"
    MalformedACLError = 400, "The ACL you provided was not well-formed or did not validate against our schema."
    MalformedPOSTRequest = 400, "The body of your POST request is not well-formed multipart/form-data."
    MalformedPolicy = 400, "Policies must be valid JSON and the first byte must be '{'"
    MalformedTrailerError = 400, "The request contained trailing data that was not well-formed."
    MalformedXML = 400, "The XML you provided was not well-formed or did not validate against our published schema"
    MaxMessageLengthExceeded = 400, "Your request was too big."
    MaxPostPreDataLengthExceeded = 400, "Your POST request fields preceding the upload file were too large."
    MetadataTooLarge = 400, "Your metadata headers exceed the maximum allowed metadata size"
    MethodNotAllowed = 405, "The specified method is not allowed against this resource."
    MissingContentLength = 411, "You must provide the Content-Length HTTP header."
    MissingSecurityHeader = 400, "Your request was missing a required header"
    NoSuchBucket = 404, "The specified bucket does not exist"
    NoSuchBucketPolicy = 404, "The bucket policy does not exist"
    NoSuchCORSConfiguration = 404, "The CORS configuration does not exist"
    NoSuchConfiguration = 404, "The specified configuration does not exist."
    NoSuchKey = 404, "The specified key does not exist."
    NoSuchLifecycleConfiguration = 404, "The lifecycle configuration does not exist"
    NoSuchObjectLockConfiguration = 404, "The specified object does not have a ObjectLock configuration"
    NoSuchPublicAccessBlockConfiguration = 404, "The public access block configuration was not found"
    NoSuchTagSet = 404, "The TagSet does not exist"
    NoSuchUpload = 404, "The specified upload does not exist. It may have been aborted or completed."
    NoSuchVersion = 404, "The specified version does not exist."
    NoSuchWebsiteConfiguration = 404, "The specified bucket does not have a website configuration"
    NotImplemented = 501, "A header you provided implies functionality that is not implemented"
    ObjectLockConfigurationNotFoundError = 404, "Object Lock configuration does not exist for this bucket"
    OwnershipControlsNotFoundError = 404, "The bucket ownership controls were not found"
    PreconditionFailed = 412, "At least one of the pre-conditions you specified did not hold"
    QuotaExceeded = 403, "The storage network refused the request: a storage quota is used up."
    ReplicationConfigurationNotFoundError = 404, "The replication configuration was not found"
    RequestHeaderSectionTooLarge = 400, "Your request header section exceeds the maximum allowed size."
    RequestTimeTooSkewed = 403, "The difference between the request time and the current time is too large."
    RequestTimeout = 400, "Your socket connection to the server was not read from or written to within the timeout."
    ServerSideEncryptionConfigurationNotFoundError = 404, "The server side encryption configuration was not found"
    ServiceUnavailable = 503, "The storage network did not answer. Please try again."
    SignatureDoesNotMatch = (
        403,
        "The request signature we calculated does not match the signature you provided. "
        "Check your key and signing method.",
    )
    SlowDown = 503, "Please reduce your request rate."
    UnexpectedContent = 400, "This request does not support content"
    UnresolvableGrantByEmailAddress = 400, "The e-mail address you provided does not match any account on record."
    XAmzContentSHA256Mismatch = 400, "The provided 'x-amz-content-sha256' header does not match what was computed."

    def __init__(self, status: int, message: str) -> None:
        self.status = status
        self.message = message


class S3Error(Exception):
    """`details` become further elements of the Error document."""

    def __init__(self, code: Code, message: str = "", **details: object) -> None:
        self.code = code
        self.message = message or code.message
        self.details = details
        self.headers: dict[str, str] = {}
        super().__init__(f"{code.name}: {self.message}")


def invalid_argument(name: str, value: object, message: str) -> S3Error:
    return S3Error(Code.InvalidArgument, message, ArgumentName=name, ArgumentValue=value)


# The store's own messages are fit for clients.
_STORE_CODES: dict[type[Exception], Code] = {
    store.BadDigest: Code.BadDigest,
    store.BucketExists: Code.BucketAlreadyExists,
    store.BucketLost: Code.ServiceUnavailable,
    store.BucketNotEmpty: Code.BucketNotEmpty,
    store.Conflict: Code.ConditionalRequestConflict,
    store.EntityTooLarge: Code.EntityTooLarge,
    store.EntityTooSmall: Code.EntityTooSmall,
    store.IncompleteBody: Code.IncompleteBody,
    store.InvalidArgument: Code.InvalidArgument,
    store.InvalidLocationConstraint: Code.InvalidLocationConstraint,
    store.InvalidPart: Code.InvalidPart,
    store.InvalidPartOrder: Code.InvalidPartOrder,
    store.InvalidRange: Code.InvalidRange,
    store.InvalidRequest: Code.InvalidRequest,
    store.InvalidWriteOffset: Code.InvalidWriteOffset,
    store.IsDeleteMarker: Code.MethodNotAllowed,
    store.MetadataTooLarge: Code.MetadataTooLarge,
    store.NoSuchBucket: Code.NoSuchBucket,
    store.NoSuchKey: Code.NoSuchKey,
    store.NoSuchUpload: Code.NoSuchUpload,
    store.NoSuchVersion: Code.NoSuchVersion,
    store.PreconditionFailed: Code.PreconditionFailed,
    store.Protected: Code.AccessDenied,
    store.SlowDown: Code.SlowDown,
    store.Superseded: Code.SlowDown,
    store.Unsupported: Code.NotImplemented,
}

# The network's messages name nodes and containers, so clients get ours. Some clients look for AWS's very words.
_REWORDED: dict[type[Exception], tuple[Code, str]] = {
    store.ContainerNotFound: (Code.NoSuchBucket, ""),
    store.Corrupt: (Code.ServiceUnavailable, "The storage network returned data that fails its checks."),
    store.InsufficientFunds: (Code.AccountProblem, ""),
    store.NetworkAccessDenied: (Code.AccessDenied, "The storage network denies the gateway access to this bucket."),
    store.NoQuorum: (
        Code.ServiceUnavailable,
        "Too few of the bucket's storage nodes answer to form a quorum, which this request needs in order to be safe.",
    ),
    store.PolicyUnmet: (Code.ServiceUnavailable, "The network has too few nodes for the bucket's placement policy."),
    store.RentUnpaid: (
        Code.AccountProblem,
        "The bucket's rent is unpaid. The network takes no writes, and will erase the bucket unless it is paid.",
    ),
    store.QuotaExceeded: (Code.QuotaExceeded, ""),
    store.TokenExpired: (Code.AccessDenied, "The owner's session token for the storage network has expired."),
    store.Unavailable: (Code.ServiceUnavailable, ""),
    store.WrongCustomerKey: (
        Code.AccessDenied,
        "Requests specifying Server Side Encryption with Customer provided keys must provide the correct secret key.",
    ),
}


def as_s3_error(error: Exception) -> S3Error:
    if isinstance(error, S3Error):
        return error
    for kind in type(error).__mro__:
        if kind in _STORE_CODES:
            return S3Error(_STORE_CODES[kind], str(error))
        if kind in _REWORDED:
            return S3Error(*_REWORDED[kind])
    return S3Error(Code.InternalError)
