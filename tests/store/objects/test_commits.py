from s3gw.neofs.backend import Chain, Linking, Piece
from s3gw.store.objects.commits import linking_time


def parts(count):
    return [Chain(b"", (Piece(b"", 5 << 20),), b"")] * count


def test_a_lease_outlasts_the_linking_of_10000_parts_and_stays_short_for_a_few():
    assert linking_time(Linking.NESTED, parts(10_000)) > 3 * 300  # 300 s is what a node on one core took.
    assert linking_time(Linking.NESTED, parts(100)) < 4
