"""A bucket's website configuration. `s3gw.website` serves the site."""

from s3gw.api.call import Call
from s3gw.api.errors import Code
from s3gw.api.reply import Reply, xml_reply
from s3gw.api.wire import website

WEBSITE = "website"

_MAX_BYTES = 128 << 10


async def get_website(call: Call) -> Reply:
    return xml_reply(website.to_xml(call.setting(WEBSITE, Code.NoSuchWebsiteConfiguration)))


async def put_website(call: Call) -> Reply:
    return await call.configure(WEBSITE, website.from_xml(await call.document(_MAX_BYTES)))
