"""Runs ceph/s3-tests against a fresh gateway, and compares the outcome with known_failures.toml.

    python -m tests.conformance.run CHECKOUT [--python PYTHON] [--node HOST:PORT]... [--only EXPRESSION] [--iam]

It fails if a case fails that is not on the list, or if one on the list passes.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import tomllib
from configparser import ConfigParser
from pathlib import Path

from tests.support.gateway import Gateway, clean_environment

HERE = Path(__file__).resolve().parent
FILES = ("s3tests/functional/test_s3.py", "s3tests/functional/test_headers.py")
IAM_FILES = ("s3tests/functional/test_iam.py",)
USERS = {
    name: {"name": name, "email": f"{name}@example.com", "access_key": name.upper() * 4, "secret_key": name * 8}
    for name in ("main", "alt", "tenant")
}


def known_failures():
    groups = tomllib.loads((HERE / "known_failures.toml").read_text())["failures"]
    return {case: group["reason"] for group in groups for case in group["cases"]}


def surprises(passed, known):
    """`passed` says for each case that ran whether it did."""
    return [
        f"{case} passes: take it off the list" if did_pass else f"{case} fails"
        for case, did_pass in sorted(passed.items())
        if did_pass == (case in known)
    ]


def gateway_config():
    tables = ("".join(f'{key} = "{value}"\n' for key, value in user.items()) for user in USERS.values())
    return "".join(f"[[users]]\n{table}" for table in tables)


def write_suite_config(path, port):
    """The cases of IAM run in the accounts of tenant and alt."""
    config = ConfigParser({"host": "127.0.0.1", "port": str(port), "is_secure": "false"})
    config.add_section("fixtures")
    for section in ("s3 main", "s3 alt", "s3 tenant", "iam", "iam root", "iam alt root"):
        user = USERS.get(section.split(" root")[0].split()[-1], USERS["tenant"])
        config[section] = user | dict.fromkeys(("user_id", "display_name", "tenant"), user["name"])
    with path.open("w") as file:
        config.write(file)


def run_suite(arguments, folder):
    config, results = folder / "s3tests.conf", folder / "results.json"
    with Gateway(folder, nodes=arguments.node, config=gateway_config(), user=False) as gateway:
        write_suite_config(config, gateway.port)
        environment = clean_environment(
            S3TEST_CONF=config,
            S3GW_CONFORMANCE_RESULTS=results,
            PYTHONPATH=HERE,
            AWS_DEFAULT_REGION="us-east-1",
            AWS_MAX_ATTEMPTS=1,
        )
        options = ["-q", "--tb=line", "--disable-warnings", "-p", "no:cacheprovider", "-p", "suite_plugin"]
        files = IAM_FILES if arguments.iam else FILES
        command = [arguments.python.absolute(), "-m", "pytest", *options, "-k", arguments.only, *files]
        status = subprocess.run(command, cwd=arguments.checkout, env=environment, check=False).returncode
    if status > 1 or not results.exists():
        sys.exit("The suite did not run to its end. Does --python have the checkout's requirements.txt installed?")
    return json.loads(results.read_text())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path, help="a clone of github.com/ceph/s3-tests")
    parser.add_argument(
        "--python", type=Path, default=sys.executable, help="the path of a Python that has its requirements"
    )
    parser.add_argument("--node", action="append", default=[], help="store on this network, not on the embedded node")
    parser.add_argument("--only", default="", help="a pytest -k expression")
    parser.add_argument("--iam", action="store_true", help="run the cases of IAM accounts in place of those of S3")
    arguments = parser.parse_args()
    if not (arguments.checkout / FILES[0]).is_file():
        parser.error(f"{arguments.checkout} has no {FILES[0]}")

    with tempfile.TemporaryDirectory() as folder:
        passed = run_suite(arguments, Path(folder))
    unexpected = surprises(passed, known_failures())
    print(*unexpected, f"{sum(passed.values())} of {len(passed)} cases pass; {len(unexpected)} surprises.", sep="\n")
    return 1 if unexpected else 0


if __name__ == "__main__":
    sys.exit(main())
