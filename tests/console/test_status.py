"""The Status page, on the embedded node and on a network that charges rent and loses a node."""

import re

import pytest
from playwright.sync_api import expect

from tests.console.kit import ConsoleGateway, Tab
from tests.support.gateway import Node, wait_for
from tests.support.network import PrivateNetwork, why_unavailable
from tests.support.scripted import ScriptedNetwork


def comes_to_show(tab, text, within):
    wait_for(lambda: tab.open("status") and re.search(text, tab.page.locator(within).inner_text()), text)


def test_on_the_embedded_node(tab, s3, bucket):
    s3.put_object(Bucket=bucket, Key="k", Body=bytes(3 << 20))
    comes_to_show(tab, rf"{bucket}\s+1\s+3.0 MiB", "#usage")
    tab.sees(re.compile(r"Online\s+[\d.]+ ms"), "#nodes")
    tab.sees("GiB free", "#checks")
    assert int(tab.page.locator(".figure", has_text="Requests").locator("strong").inner_text().replace(",", "")) >= 2
    expect(tab.page.get_by_role("img", name="in each minute")).to_have_count(3)


def test_on_frostfs(page, tmp_path):
    with (
        Node(tmp_path / "node", "--dialect", "frostfs") as node,
        ConsoleGateway(tmp_path, nodes=[node.address]) as gateway,
    ):
        tab = Tab(page, gateway.console).sign_in()
        comes_to_show(tab, "All is well", "h1")
        tab.sees(re.compile(rf"{node.address}\s+Online"), "#nodes")


@pytest.mark.parametrize("kind", [ScriptedNetwork, PrivateNetwork])
def test_on_a_network_with_rent_and_a_node_away(page, tmp_path, kind):
    if kind is PrivateNetwork and (reason := why_unavailable()):
        pytest.skip(reason)
    with kind(4) as network, ConsoleGateway(tmp_path, nodes=network.endpoints[:2]) as gateway:
        s3 = gateway.client()
        s3.create_bucket(Bucket="paid")
        s3.put_object(Bucket="paid", Key="k", Body=bytes(1 << 20))
        network.set_config(BasicIncomeRate=10**12)
        network.deposit(re.search(r"Owner: +(\S+)", gateway.message)[1], "2")
        tab = Tab(page, gateway.console).sign_in()
        comes_to_show(tab, r"2 GAS · 0.0029296875 GAS for each epoch\s+\d+ days?", "#rent")
        comes_to_show(tab, r"(Online\s+[\d.]+ ms.*\s*\S*\s*){4}", "#nodes")
        comes_to_show(tab, r"Warning\s+rent", "#checks")

        network.kill_node(1)
        comes_to_show(tab, rf"{network.endpoints[1]}\s+No answer", "#nodes")
        tab.sees("Something is wrong", "h1")
        tab.sees("3 of 4")
        tab.open("objects", bucket="paid")
        tab.upload([{"name": "new", "mimeType": "text/plain", "buffer": b"x"}])
        tab.follow("new")
        assert tab.download() == b"x"
        tab.confirm("Delete")
        assert (tab.names(), tab.mishaps) == (["k"], [])

        for index in (0, 2, 3):
            network.kill_node(index)
        comes_to_show(tab, "0 of 4", "main")
