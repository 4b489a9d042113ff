"""Runs OpenTofu with the AWS provider against a gateway. The test is skipped where either is absent.

    tofu = OpenTofu(gateway, tmp_path)
    tofu.apply('resource "aws_s3_bucket" "it" { bucket = "photos" }')  # and a second plan is empty
    tofu.destroy()

No registry is asked: the provider is taken from TF_PLUGIN_CACHE_DIR, or from where conda puts it, beside `tofu`.
The gateway is every service's endpoint. It is the proxy too, so that S3 Control's `ACCOUNT.host` is never looked up.
"""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.gateway import ACCESS_KEY, SECRET_KEY, clean_environment

_PROVIDER = """
provider "aws" {{
  region                      = "{region}"
  s3_use_path_style           = true
  max_retries                 = 1
  skip_metadata_api_check     = true
  skip_credentials_validation = {without_account}
  skip_requesting_account_id  = {without_account}
  endpoints {{
    s3        = "{url}"
    s3control = "{url}"
    iam       = "{url}"
    sts       = "{url}"
  }}
}}
"""


def _find_provider(program):
    folders = filter(None, (os.environ.get("TF_PLUGIN_CACHE_DIR"), Path(program).resolve().parents[1] / "plugins"))
    found = (path for folder in folders for path in Path(folder).glob("*/hashicorp/aws/*/*/terraform-provider-aws*"))
    return max(found, default=None)


class OpenTofu:
    """`gateway` serves plain HTTP. With `knows_account` the provider first asks it for the caller's account ID."""

    def __init__(
        self, gateway, folder, access_key=ACCESS_KEY, secret_key=SECRET_KEY, region="us-east-1", knows_account=False
    ):
        self._program = shutil.which("tofu") or pytest.skip("OpenTofu (tofu) is not on PATH")
        provider = _find_provider(self._program) or pytest.skip("terraform-provider-aws is not installed")
        self.folder = Path(folder) / "opentofu"
        self.folder.mkdir(parents=True, exist_ok=True)
        # An override needs no `tofu init`, which would copy and hash the provider's 800 MB.
        overrides = f'dev_overrides {{\n"hashicorp/aws" = "{provider.parent}"\n}}'
        (self.folder / "tofurc").write_text(f"provider_installation {{\n{overrides}\n}}\n")
        settings = _PROVIDER.format(url=gateway.url, region=region, without_account=json.dumps(not knows_account))
        (self.folder / "provider.tf").write_text(settings)
        self._environment = clean_environment(
            HOME=self.folder,
            TF_CLI_CONFIG_FILE=self.folder / "tofurc",
            TF_INPUT=0,
            CHECKPOINT_DISABLE=1,
            HTTP_PROXY=gateway.url,
            HTTPS_PROXY=gateway.url,
            AWS_ENDPOINT_URL=gateway.url,
            AWS_ACCESS_KEY_ID=access_key,
            AWS_SECRET_ACCESS_KEY=secret_key,
        )

    def run(self, command, *arguments):
        """It must succeed. Returns what it printed."""
        result = subprocess.run(
            [self._program, command, "-no-color", *arguments],
            cwd=self.folder,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=280,
        )
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def apply(self, configuration):
        """Apply it, and check that a second plan has nothing to do. Returns the outputs."""
        (self.folder / "main.tf").write_text(configuration)
        self.run("apply", "-auto-approve")
        self.run("plan", "-detailed-exitcode")
        state = json.loads((self.folder / "terraform.tfstate").read_text())
        return {name: output["value"] for name, output in state["outputs"].items()}

    def destroy(self):
        self.run("destroy", "-auto-approve")
