"""The way of every request: authenticate, find the bucket, decide, and only then run the handler."""

from functools import partial

from s3gw.api.access.actions import for_version
from s3gw.api.access.decision import Target
from s3gw.api.auth import authenticate
from s3gw.api.call import Call, following_changes
from s3gw.api.handlers.notifications import note_cause
from s3gw.api.operations import On, Operation
from s3gw.api.reply import Reply
from s3gw.api.routing import refuse_unkept_promises
from s3gw.stages import next_stage


async def dispatch(operation: Operation, call: Call) -> Reply:
    request, on = call.request, operation.on
    if on is On.NOTHING:
        return await operation.handler(call)
    await call.identify(lambda keys: authenticate(request, keys, call.now))
    if on is not On.ACCOUNT:
        key = request.key if on in (On.OBJECT, On.PATH) else None
        call.bucket = await call.open_bucket(request.bucket, "x-amz-expected-bucket-owner", key)
    if operation.prepare:
        await operation.prepare(call)
    refuse_unkept_promises(operation, request)
    if on is not On.ACCOUNT:
        note_cause(call, operation.name)
    await next_stage()

    match on:
        case On.OBJECT:
            return await following_changes(partial(_act_on_object, operation, call))
        case On.UPLOAD:
            call.upload = await call.find_upload(operation.action)
        case On.PATH | On.UPLOAD_OR_ITS_OBJECT:
            call.continues_upload = on is On.UPLOAD_OR_ITS_OBJECT
            call.require(for_version(operation.action, call.version_id), Target(call.bucket, request.key))
        case On.ACCOUNT:
            call.require(operation.action, call.new_bucket)
    return await operation.handler(call)


async def _act_on_object(operation: Operation, call: Call) -> Reply:
    call.stored = await call.find_object(operation.action, call.bucket, call.request.key, call.version_id)
    return await operation.handler(call)
