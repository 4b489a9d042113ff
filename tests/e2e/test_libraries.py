"""boto3, s3fs, pyarrow and deltalake, each with its default settings."""

import hashlib
import ssl
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pyarrow
import pyarrow.dataset
import pyarrow.fs
import pytest
import s3fs
from botocore.exceptions import ClientError

from tests.support.gateway import ACCESS_KEY, SECRET_KEY

TABLE = pyarrow.table({"id": range(30_000), "city": ["Köln", "São Paulo", "a/b=c"] * 10_000})


@pytest.fixture(autouse=True)
def no_other_endpoint(monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def fsspec_files(gateway):
    return s3fs.S3FileSystem(
        key=ACCESS_KEY,
        secret=SECRET_KEY,
        endpoint_url=gateway.url,
        client_kwargs={"verify": str(gateway.certificate.chain)} if gateway.certificate else {},
        skip_instance_cache=True,
    )


@pytest.fixture
def arrow_files(gateway):
    trust = {"tls_ca_file_path": str(gateway.certificate.chain)} if gateway.certificate else {}
    return pyarrow.fs.S3FileSystem(
        access_key=ACCESS_KEY, secret_key=SECRET_KEY, endpoint_override=gateway.url, region="us-east-1", **trust
    )


def test_boto3_transfers_a_large_file_in_parts(s3, bucket, tree, tmp_path):
    data = (tree / "large.bin").read_bytes()
    s3.upload_file(tree / "large.bin", bucket, "large", ExtraArgs={"Metadata": {"a": "b"}, "ContentType": "x/y"})
    head = s3.head_object(Bucket=bucket, Key="large")
    parts = b"".join(hashlib.md5(data[start : start + (8 << 20)]).digest() for start in range(0, len(data), 8 << 20))
    assert head["ETag"] == f'"{hashlib.md5(parts).hexdigest()}-3"'
    assert (head["Metadata"], head["ContentType"]) == ({"a": "b"}, "x/y")
    s3.copy({"Bucket": bucket, "Key": "large"}, bucket, "copy")
    s3.delete_object(Bucket=bucket, Key="large")
    s3.download_file(bucket, "copy", tmp_path / "back")
    assert (tmp_path / "back").read_bytes() == data


def test_boto3_presigns_and_is_refused_with_the_wrong_secret(gateway, s3, bucket):
    context = ssl.create_default_context(cafile=gateway.certificate and gateway.certificate.chain)
    s3.put_object(Bucket=bucket, Key="a b+c", Body=b"first")
    url = s3.generate_presigned_url("get_object", {"Bucket": bucket, "Key": "a b+c"})
    with urllib.request.urlopen(url, context=context) as response:
        assert response.read() == b"first"
    with pytest.raises(ClientError, match="SignatureDoesNotMatch"):
        gateway.client(ACCESS_KEY, "wrong").put_object(Bucket=bucket, Key="a b+c", Body=b"second")
    assert s3.get_object(Bucket=bucket, Key="a b+c", Range="bytes=1-")["Body"].read() == b"irst"


def test_s3fs_writes_appends_and_seeks(fsspec_files, bucket, tree):
    data, path = (tree / "large.bin").read_bytes(), f"{bucket}/folder/file"
    with fsspec_files.open(path, "wb", block_size=5 << 20) as file:
        file.write(data)
    with fsspec_files.open(path, "ab") as file:
        file.write(b"tail")
    with fsspec_files.open(path, block_size=1024) as file:
        file.seek(-10, 2)
        assert file.read() == data[-6:] + b"tail"
    assert fsspec_files.ls(bucket) == [f"{bucket}/folder"]
    fsspec_files.rm(f"{bucket}/folder", recursive=True)
    assert fsspec_files.find(bucket) == []


# Not pyarrow to s3fs: s3fs takes the folder markers that pyarrow writes for files, whatever the server.
@pytest.mark.parametrize(("writer", "reader"), [("arrow", "arrow"), ("fsspec", "fsspec"), ("fsspec", "arrow")])
def test_a_parquet_dataset_is_written_and_read(request, gateway, bucket, writer, reader):
    writer, reader = request.getfixturevalue(f"{writer}_files"), request.getfixturevalue(f"{reader}_files")
    layout = {"format": "parquet", "partitioning": pyarrow.dataset.partitioning(TABLE.schema.remove(0), flavor="hive")}
    pyarrow.dataset.write_dataset(TABLE, f"{bucket}/set", filesystem=writer, **layout)
    dataset = pyarrow.dataset.dataset(f"{bucket}/set", filesystem=reader, **layout)
    assert len(dataset.files) == 3
    assert dataset.to_table().sort_by("id").equals(TABLE)
    assert dataset.count_rows(filter=pyarrow.dataset.field("city") == "Köln") == 10_000


def test_racing_writers_of_a_delta_table_lose_no_commit(gateway, s3, bucket, monkeypatch):
    deltalake = pytest.importorskip("deltalake", reason="deltalake is not installed")
    if gateway.certificate:
        monkeypatch.setenv("SSL_CERT_FILE", str(gateway.certificate.chain))
    table, writers, rounds = f"s3://{bucket}/table", range(4), range(3)
    options = {"endpoint": gateway.url, "region": "us-east-1", "allow_http": "true"}
    options |= {"access_key_id": ACCESS_KEY, "secret_access_key": SECRET_KEY}
    deltalake.DeltaTable.create(table, pyarrow.schema([("id", pyarrow.int64())]), storage_options=options)
    together = Barrier(len(writers), timeout=60)

    def write(writer):
        for number in rounds:
            opened = deltalake.DeltaTable(table, storage_options=options)
            together.wait()  # All have seen the same version, so all try to create the same next one.
            deltalake.write_deltalake(opened, pyarrow.table({"id": [writer * 10 + number]}), mode="append")
            together.wait()

    with ThreadPoolExecutor(len(writers)) as pool:
        list(pool.map(write, writers))
    result = deltalake.DeltaTable(table, storage_options=options)
    assert result.version() == len(writers) * len(rounds)
    ids = result.to_pyarrow_dataset().to_table()["id"]
    assert sorted(ids.to_pylist()) == [w * 10 + n for w in writers for n in rounds]
