import copy

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest

from s3gw.cli.server.tally import Tally


def worker(tally, slot, requests):
    """Stands for a forked process: its own registry, and the same shared memory."""
    own = copy.copy(tally)
    own._registry = registry = CollectorRegistry()
    Counter("s3gw_requests", "Requests.", ["status"], registry=registry).labels("200").inc(requests)
    Histogram("s3gw_seconds", "Seconds.", buckets=[1], registry=registry).observe(0.5)
    Gauge("process_open_fds", "Files.", registry=registry).set(10)
    own.take_slot(slot)
    own.publish()
    return own


def samples(tally):
    return dict(line.split() for line in generate_latest(tally).decode().splitlines() if not line.startswith("#"))


def test_counters_outlive_a_worker_and_gauges_do_not():
    tally = Tally(2)
    first = worker(tally, 0, requests=1)
    worker(tally, 1, requests=20)
    replacement = worker(tally, 1, requests=300)
    expected = {
        's3gw_requests_total{status="200"}': "321.0",
        's3gw_seconds_bucket{le="1.0"}': "3.0",
        's3gw_seconds_bucket{le="+Inf"}': "3.0",
        "s3gw_seconds_count": "3.0",
        "s3gw_seconds_sum": "1.5",
        "process_open_fds": "20.0",
    }
    assert samples(first) == samples(replacement) == expected


def test_a_death_in_mid_write_leaves_the_totals_before_it():
    tally = Tally(1)
    worker(tally, 0, requests=5)
    tally._memory[:8] = b"\x78\x01 torn "
    assert samples(worker(tally, 0, requests=1))['s3gw_requests_total{status="200"}'] == "6.0"
