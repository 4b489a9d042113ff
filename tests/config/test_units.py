import pytest

from s3gw.config.units import Address, parse_address, parse_duration, parse_size


@pytest.mark.parametrize(
    ("text", "size"),
    [
        (4096, 4096),
        ("4096", 4096),
        ("12 bytes", 12),
        ("8 MiB", 8 << 20),
        ("8mib", 8 << 20),
        ("8\u00a0MiB", 8 << 20),
        ("8M", 8 << 20),
        ("2Gi", 2 << 30),
        ("8 MB", 8_000_000),
        ("1.5 GiB", 3 << 29),
        ("0.1kB", 100),
    ],
)
def test_sizes(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize("text", ["", "1,5 GB", "1,024", "1.024", "-1", "8 Mbit", "MiB", "1e3", "٨M", True, 1.5, [1]])
def test_a_size_that_is_unclear_is_refused(text):
    with pytest.raises(ValueError, match="expected a size"):
        parse_size(text)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [(30, 30), (0.5, 0.5), ("30", 30), ("500ms", 0.5), ("1h30m", 5400), ("1 Hour 5 min", 3900), ("1.5 days", 129600)],
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "1h30", "1:30", "1,5h", "-1s", "1 month", "soon", float("inf"), True])
def test_a_duration_that_is_unclear_is_refused(text):
    with pytest.raises(ValueError, match="expected a duration"):
        parse_duration(text)


@pytest.mark.parametrize(
    ("text", "address"),
    [("localhost:80", ("localhost", 80)), ("[::1]:0", ("::1", 0)), (":9000", ("0.0.0.0", 9000))],
)
def test_addresses(text, address):
    assert parse_address(text) == address == parse_address(str(Address(*address)))


@pytest.mark.parametrize("text", ["9000", 9000, "localhost", "::1:80", "http://localhost:80", "localhost:65536"])
def test_a_bad_address_is_refused(text):
    with pytest.raises(ValueError, match="expected HOST:PORT"):
        parse_address(text)
