"""Many raw requests at once, for a gateway in this process or in one of its own."""

import asyncio

from tests.support.api import USERS, LocalGateway
from tests.support.gateway import Gateway

MAIN = USERS["main"]


def process(folder, *arguments, config="", **options):
    """`s3gw serve`, with the user that raw requests are signed by."""
    user = f'users = [{{name = "main", access_key = "{MAIN.access_key}", secret_key = "{MAIN.secret.reveal()}"}}]\n'
    return Gateway(folder, *arguments, config=user + config, user=False, **options)


def http(gateway):
    """Raw requests to a process that is running."""
    return LocalGateway(None, None, gateway.port, None)


async def each(action, items, width=32):
    queue = iter(items)

    async def work():
        for item in queue:
            await action(item)

    async with asyncio.TaskGroup() as group:
        for _ in range(width):
            group.create_task(work())


async def expect(status, gateway, *request, **options):
    response = await gateway.request(*request, **options)
    assert response.status == status, (request[:2], response)
    return response


async def begin_upload(gateway, path, parts):
    """The target and the body of its Complete."""
    (upload_id,) = (await expect(200, gateway, "POST", f"{path}?uploads")).texts("UploadId")
    listed = ""
    for number, data in enumerate(parts, 1):
        reply = await expect(200, gateway, "PUT", f"{path}?partNumber={number}&uploadId={upload_id}", data)
        listed += f"<Part><PartNumber>{number}</PartNumber><ETag>{reply.headers['ETag']}</ETag></Part>"
    return f"{path}?uploadId={upload_id}", f"<CompleteMultipartUpload>{listed}</CompleteMultipartUpload>".encode()


async def all_keys(gateway, bucket):
    keys = []
    while True:
        page = await expect(200, gateway, "GET", f"/{bucket}?marker={keys[-1].replace('/', '%2F') if keys else ''}")
        keys += page.texts("Key")
        if page.texts("IsTruncated") == ["false"]:
            return keys
