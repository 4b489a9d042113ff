"""What an IAM user's request costs beside a root's, among many users.

    python -m benchmarks.identity URL ACCESS_KEY SECRET_KEY PID [USERS]

The key is a root's, and PID that of a gateway with one worker. Use a throwaway one: the users stay.
"""

import asyncio
import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import boto3  # type: ignore[import-untyped]
from botocore.config import Config  # type: ignore[import-untyped]

from benchmarks.rig import CONNECTIONS, Rig, Settings, small_content, small_key
from benchmarks.s3 import Bucket
from benchmarks.targets import Target

_ROUNDS = 60
_REQUESTS = 1000
_AT_ONCE = 32


def _make_users(root: Target, bucket: str, count: int) -> list[Target]:
    """Each has a key, and a policy of its own that lets it read the bucket."""
    session = boto3.Session(root.access_key, root.secret_key, region_name=root.region)
    iam = session.client("iam", endpoint_url=str(root.url), config=Config(max_pool_connections=_AT_ONCE, proxies={}))

    def make(number: int) -> Target:
        name, arns = f"{bucket}-{number}", [f"arn:aws:s3:::{bucket}/{folder}/*" for folder in (number, "small")]
        policy = {"Version": "2012-10-17", "Statement": {"Effect": "Allow", "Action": "s3:Get*", "Resource": arns}}
        iam.create_user(UserName=name)
        iam.put_user_policy(UserName=name, PolicyName="own", PolicyDocument=json.dumps(policy))
        key = iam.create_access_key(UserName=name)["AccessKey"]
        return root.model_copy(update={"access_key": key["AccessKeyId"], "secret_key": key["SecretAccessKey"]})

    with ThreadPoolExecutor(_AT_ONCE) as pool:
        return list(pool.map(make, range(count)))


async def _compare(root: Target, count: int) -> None:
    rig = Rig(root, Settings())
    await rig.pool.send(rig.bucket.create())
    await rig.pool.run(rig.small_puts(range(100)), CONNECTIONS)
    began = time.monotonic()
    users = await asyncio.to_thread(_make_users, root, rig.bucket.name, count)
    print(f"{count:,} users, each with a key and a policy, in {time.monotonic() - began:.0f} s")

    async def cpu_of(callers: list[Target]) -> float:
        requests = []
        for number in range(_REQUESTS):
            bucket = Bucket(callers[number % len(callers)], signs_payload=True)
            bucket.name = rig.bucket.name
            requests.append(bucket.get(small_key(number % 100), small_content(number % 100)))
        return ((await rig.timed(requests, CONNECTIONS))[0].cpu or 0) / _REQUESTS

    kinds = {"the root": [root], "one user": users[-1:], "100 users in turn": users[:100]}
    rounds = [{name: await cpu_of(callers) for name, callers in kinds.items()} for _ in range(1 + _ROUNDS)][1:]
    for name in kinds:
        ratio = median(each[name] / each["the root"] for each in rounds)
        print(f"{name}: {median(each[name] for each in rounds) * 1e6:.0f} µs of CPU for a GET, {ratio - 1:+.1%}")
    rig.pool.close()


if __name__ == "__main__":
    url, access_key, secret_key, pid, *rest = sys.argv[1:]
    given = {"name": "s3gw", "url": url, "access_key": access_key, "secret_key": secret_key, "pid": int(pid)}
    asyncio.run(_compare(Target.model_validate(given), int(rest[0]) if rest else 10_000))
