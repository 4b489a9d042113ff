"""A bucket's lifecycle configuration. The store's sweeper carries it out."""

from s3gw.api.call import Call
from s3gw.api.errors import Code, invalid_argument
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import lifecycle, xml
from s3gw.api.wire.text import header_value
from s3gw.store import LIFECYCLE, to_setting

_MAX_BYTES = 512 << 10
# It means nothing without transitions, but Terraform waits until it reads this back.
_MINIMUM_HEADER = "x-amz-transition-default-minimum-object-size"
_MINIMUMS = ("all_storage_classes_128K", "varies_by_storage_class")


async def get_lifecycle(call: Call) -> Reply:
    setting = call.setting(LIFECYCLE, Code.NoSuchLifecycleConfiguration)
    minimum = header_value(setting.get("transition_minimum", _MINIMUMS[0]))
    return xml_reply(xml.document("LifecycleConfiguration", setting["document"]), {_MINIMUM_HEADER: minimum})


async def put_lifecycle(call: Call) -> Reply:
    minimum = call.request.headers.get(_MINIMUM_HEADER) or _MINIMUMS[0]
    if minimum not in _MINIMUMS:
        raise invalid_argument(_MINIMUM_HEADER, minimum, f"{_MINIMUM_HEADER} must be {' or '.join(_MINIMUMS)}.")
    setting = to_setting(*lifecycle.from_xml(await call.document(_MAX_BYTES)))
    await call.store.buckets.configure(call.bucket, LIFECYCLE, setting | {"transition_minimum": minimum})
    return Reply(headers={_MINIMUM_HEADER: minimum})
