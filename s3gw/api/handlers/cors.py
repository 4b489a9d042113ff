"""A bucket's CORS rules, the preflight, and the headers that the rules add to any other reply."""

from s3gw.api.call import Call
from s3gw.api.errors import Code, S3Error
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import cors
from s3gw.store import NeoFsError, StoreError

CORS = "cors"


async def get_cors(call: Call) -> Reply:
    return xml_reply(cors.to_xml(call.setting(CORS, Code.NoSuchCORSConfiguration)))


async def put_cors(call: Call) -> Reply:
    return await call.configure(CORS, cors.from_xml(await call.document()))


async def preflight(call: Call) -> Reply:
    request = call.request
    for name in ("Origin", "Access-Control-Request-Method"):
        if name.lower() not in request.headers:
            raise S3Error(Code.BadRequest, f"Insufficient information. {name} request header needed.")
    rules = (await call.store.buckets.open(request.bucket)).settings.get(CORS)
    if not rules:
        raise S3Error(Code.AccessForbidden, "CORSResponse: CORS is not enabled for this bucket.")
    headers = cors.headers_for(rules, request.method, request.headers)
    if headers is None:
        raise S3Error(Code.AccessForbidden)
    return Reply(headers=headers)


async def cross_origin_headers(call: Call) -> dict[str, str]:
    """For a request with an Origin. Errors get them too, or a script could not read why it was refused."""
    request = call.request
    try:
        rules = (await call.store.buckets.open(request.bucket)).settings.get(CORS)
    except (StoreError, NeoFsError):
        return {}
    return (cors.headers_for(rules, request.method, request.headers) or cors.VARY) if rules else {}
