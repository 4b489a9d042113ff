"""What was added to format 1 lies where its first release does not look."""

import pytest

from s3gw.store.format.documents import dump_algorithm, dump_checksum, load_algorithm, load_checksum
from s3gw.store.format.sealing import Keyring
from s3gw.store.model import Algorithm, Checksum

KEYRING = Keyring([bytes(32)])
KNOWN_AT_FIRST = ("CRC32", "CRC32C", "CRC64NVME", "SHA1", "SHA256")


@pytest.mark.parametrize("algorithm", Algorithm)
def test_the_first_release_sees_only_the_algorithms_that_it_knows(algorithm):
    checksum, is_known = Checksum(algorithm, "dmFsdWU="), algorithm in KNOWN_AT_FIRST
    stored, upload = dump_checksum(checksum, None, KEYRING), dump_algorithm(algorithm)
    assert (stored[1], upload["algorithm"]) == ((checksum.value, algorithm) if is_known else ("", None))
    assert (load_checksum(stored, KEYRING), load_algorithm(upload)) == (checksum, algorithm)


def test_an_algorithm_of_a_later_release_reads_as_none():
    assert load_checksum(["BLAKE9", "", "dmFsdWU="], KEYRING) is None
    assert load_algorithm({"algorithm": None, "later_algorithm": "BLAKE9"}) is None
