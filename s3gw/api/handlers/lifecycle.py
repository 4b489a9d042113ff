"""A bucket's lifecycle configuration. The store's sweeper carries it out."""

from s3gw.api.call import Call
from s3gw.api.errors import Code
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import lifecycle, xml
from s3gw.store import LIFECYCLE, to_setting

_MAX_BYTES = 512 << 10
# It means nothing without transitions, but Terraform waits until it reads this back.
_HEADERS = {"x-amz-transition-default-minimum-object-size": "all_storage_classes_128K"}


async def get_lifecycle(call: Call) -> Reply:
    rules = call.setting(LIFECYCLE, Code.NoSuchLifecycleConfiguration)["document"]
    return xml_reply(xml.document("LifecycleConfiguration", rules), _HEADERS)


async def put_lifecycle(call: Call) -> Reply:
    setting = to_setting(*lifecycle.from_xml(await call.document(_MAX_BYTES)))
    await call.store.buckets.configure(call.bucket, LIFECYCLE, setting)
    return Reply(headers=dict(_HEADERS))
