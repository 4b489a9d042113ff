"""A tree goes up, comes back the same, and a second sync moves nothing."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

from tests.support.gateway import ACCESS_KEY, SECRET_KEY


def digests(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def is_minio_client():
    """Midnight Commander has the same name, and is no Go program."""
    return bool(path := shutil.which("mc")) and b"github.com/minio/mc" in Path(path).read_bytes()


def keys(s3, bucket):
    return {entry["Key"] for entry in s3.list_objects_v2(Bucket=bucket).get("Contents", [])}


def test_aws_cli(run, s3, bucket, tree, tmp_path):
    assert run("aws", "s3", "sync", "--no-progress", tree, f"s3://{bucket}/first").count("upload: ") == 10
    assert keys(s3, bucket) == {f"first/{name}" for name in digests(tree)}
    assert run("aws", "s3", "sync", "--delete", tree, f"s3://{bucket}/first") == ""
    run("aws", "s3", "mv", "--recursive", f"s3://{bucket}/first", f"s3://{bucket}/moved")
    run("aws", "s3", "sync", f"s3://{bucket}/moved", "back")
    assert digests(tmp_path / "back") == digests(tree)
    run("aws", "s3", "rb", "--force", f"s3://{bucket}")
    assert bucket not in {entry["Name"] for entry in s3.list_buckets()["Buckets"]}


def test_rclone(run, gateway, s3, bucket, tree, tmp_path):
    (tmp_path / "rclone.conf").write_text(gateway.command("client", "rclone").stdout)

    def rclone(*arguments):
        trust = ["--ca-cert", gateway.certificate.chain] if gateway.certificate else []
        tries = ["--retries=1", "--low-level-retries=1"]
        parts = ["--s3-upload-cutoff=8M", "--s3-copy-cutoff=8M"]
        return run("rclone", "--config=rclone.conf", *trust, *tries, *parts, *arguments, AWS_CA_BUNDLE=None)

    rclone("sync", tree, f"s3gw:{bucket}/first")
    assert "There was nothing to transfer" in rclone("sync", "-v", tree, f"s3gw:{bucket}/first")
    rclone("move", f"s3gw:{bucket}/first", f"s3gw:{bucket}/second")
    assert keys(s3, bucket) == {f"second/{name}" for name in digests(tree)}
    assert "hashes could not be checked" not in rclone("check", tree, f"s3gw:{bucket}/second")
    rclone("sync", f"s3gw:{bucket}/second", "back")
    assert digests(tmp_path / "back") == digests(tree)
    assert (tmp_path / "back/large.bin").stat().st_mtime == (tree / "large.bin").stat().st_mtime


def test_s5cmd(run, gateway, s3, bucket, tree, tmp_path):
    s5cmd = ["s5cmd", "--endpoint-url", gateway.url, "--retry-count", 0]
    run(*s5cmd, "sync", "--part-size", 5, f"{tree}/", f"s3://{bucket}/")
    assert run(*s5cmd, "sync", f"{tree}/", f"s3://{bucket}/") == ""
    run(*s5cmd, "cp", "--part-size", 5, f"s3://{bucket}/*", "back/")
    assert digests(tmp_path / "back") == digests(tree)
    run(*s5cmd, "rm", f"s3://{bucket}/*")
    assert keys(s3, bucket) == set()


def test_s3cmd(run, gateway, s3, bucket, tree, tmp_path):
    trust = f"--ca-certs={gateway.certificate.chain}" if gateway.certificate else "--no-ssl"
    s3cmd = ["s3cmd", f"--host={gateway.address}", f"--host-bucket={gateway.address}", trust, "--region=us-east-1"]
    s3cmd += [f"--access_key={ACCESS_KEY}", f"--secret_key={SECRET_KEY}", "--no-mime-magic", "--stop-on-error"]
    assert "WARNING" not in run(*s3cmd, "sync", f"{tree}/", f"s3://{bucket}/")
    assert "upload" not in run(*s3cmd, "sync", f"{tree}/", f"s3://{bucket}/")
    assert "17825793" in run(*s3cmd, "info", f"s3://{bucket}/large.bin")
    run(*s3cmd, "sync", f"s3://{bucket}/", "back/")
    assert digests(tmp_path / "back") == digests(tree)
    run(*s3cmd, "del", "--recursive", "--force", f"s3://{bucket}")
    assert keys(s3, bucket) == set()


@pytest.mark.skipif(not is_minio_client(), reason="MinIO's mc is not on PATH")
def test_mc(run, gateway, s3, bucket, tree, tmp_path):
    alias, at = gateway.url.replace("://", f"://{ACCESS_KEY}:{SECRET_KEY}@"), f"s3gw/{bucket}"

    def mc(*arguments):
        """Quiet, it does not look for a newer release."""
        lines = run("mc", "--quiet", "--json", *arguments, MC_HOST_s3gw=alias, MC_UPDATE="off").splitlines()
        return [json.loads(line) for line in lines]

    mc("mb", "--region=eu-west-1", f"{at}-eu")
    assert s3.get_bucket_location(Bucket=f"{bucket}-eu")["LocationConstraint"] == "eu-west-1"
    mc("mirror", "--storage-class=STANDARD_IA", tree, f"{at}/first")
    assert mc("diff", tree, f"{at}/first") == []
    assert {entry["storageClass"] for entry in mc("ls", "--recursive", at)} == {"STANDARD_IA"}
    mc("mv", "--recursive", f"{at}/first/", f"{at}-eu/")
    mc("mirror", f"{at}-eu", "back")
    assert digests(tmp_path / "back") == digests(tree)
    mc("tag", "set", at, "team=a b")
    assert mc("tag", "list", at)[0]["tagset"] == {"team": "a b"}
    mc("event", "rm", "--force", at)
    mc("rb", "--force", at, f"{at}-eu")
    assert not [entry for entry in s3.list_buckets()["Buckets"] if entry["Name"].startswith(bucket)]


@pytest.mark.skipif(not shutil.which("restic"), reason="restic is not on PATH")
def test_restic(run, gateway, s3, bucket, tree, tmp_path):
    def restic(*arguments):
        repository = f"--repo=s3:{gateway.url}/{bucket}"
        options = ["--no-cache", "--option=s3.storage-class=STANDARD_IA"]
        return run("restic", repository, *options, *arguments, RESTIC_PASSWORD="password")

    (tmp_path / "dropped").write_text("This goes when its snapshot does.")
    restic("init")
    restic("backup", "dropped", tree)
    restic("backup", tree)
    before = keys(s3, bucket)
    restic("forget", "--group-by=", "--keep-last=1", "--prune", "--max-unused=0")
    assert any(key.startswith("data/") for key in before - keys(s3, bucket))
    assert "no errors were found" in restic("check", "--read-data")
    restic("restore", "latest", "--target=back")
    assert digests(tmp_path / "back" / tree.relative_to("/")) == digests(tree)
