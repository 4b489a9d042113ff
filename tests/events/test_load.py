"""A steady 500 small PUTs a second. With `-s` it prints the figures of the manual."""

import asyncio
import time
from contextlib import closing

import pytest

from benchmarks.content import Content
from benchmarks.load import Pool
from benchmarks.s3 import Bucket
from benchmarks.targets import Target
from tests.events.test_process import RULE, config_of
from tests.support.faults import long_test
from tests.support.gateway import ACCESS_KEY, SECRET_KEY, Gateway

pytestmark = [long_test, pytest.mark.backends("embedded", if_named=("neofs",))]

RATE, SECONDS, CLIENTS = 500, 10, 64


@pytest.mark.parametrize("webhook", ["no rule", "healthy", "hung"])
async def test_a_steady_load_is_kept_up_with(tmp_path, site_endpoints, receiver, webhook):
    acknowledged, waits = {}, []
    if webhook == "hung":
        receiver.answer = receiver.hang
    with Gateway(tmp_path, nodes=site_endpoints, config=config_of(receiver)) as gateway:
        target = Target(name="s3gw", url=gateway.url, access_key=ACCESS_KEY, secret_key=SECRET_KEY)
        s3, bucket = gateway.client(), Bucket(target, signs_payload=False)
        s3.create_bucket(Bucket=bucket.name)
        if webhook != "no rule":
            s3.put_bucket_notification_configuration(Bucket=bucket.name, NotificationConfiguration=RULE)
        keys = list(map(str, range(RATE * SECONDS)))
        requests = [bucket.put(key, Content(0, 4096)) for key in keys]

        async def write(first):
            with closing(Pool(target)) as connection:
                for number in range(first, len(keys), CLIENTS):
                    await asyncio.sleep(start + number / RATE - time.monotonic())
                    began = time.monotonic()
                    await connection.send(requests[number])
                    acknowledged[keys[number]] = time.monotonic()
                    waits.append(time.monotonic() - began)

        cpu, start = gateway.metric("process_cpu_seconds_total"), time.monotonic()
        await asyncio.gather(*map(write, range(CLIENTS)))
        figures = {"PUTs a second": len(keys) / (time.monotonic() - start), "median PUT, ms": share(waits, 0.5)}
        if webhook == "healthy":
            await receiver.until(len(keys))
            delays = [delivery.time - acknowledged[delivery.key] for delivery in receiver.taken]
            figures |= {"median delay, ms": share(delays, 0.5), "longest delay, ms": share(delays, 1)}
            assert receiver.keys == set(keys)
        figures["CPU a PUT, ms"] = (gateway.metric("process_cpu_seconds_total") - cpu) / len(keys) * 1000
        figures["peak memory, MiB"] = gateway.peak_memory() >> 20
        receiver.release()
    print(webhook, {name: round(value, 2) for name, value in figures.items()})
    assert figures["PUTs a second"] > 0.95 * RATE
    assert figures.get("longest delay, ms", 0) < 1000


def share(seconds, rank):
    return sorted(seconds)[round((len(seconds) - 1) * rank)] * 1000
