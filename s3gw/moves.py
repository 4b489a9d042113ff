"""Keeps the module paths of earlier releases importable. An old path gives the very module that has its place now.

Only programs outside s3gw come this way: our own code uses the current paths. All of them are relative to `s3gw`.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MODULES = {
    "api.exchange": "api.http.exchange",
    "api.handlers.copies": "api.handlers.objects.copies",
    "api.handlers.deletes": "api.handlers.objects.deletes",
    "api.handlers.describing": "api.handlers.object_headers",
    "api.handlers.drafts": "api.handlers.objects.new_object",
    "api.handlers.forms": "api.handlers.objects.forms",
    "api.handlers.multipart": "api.handlers.objects.multipart",
    "api.handlers.reads": "api.handlers.objects.reads",
    "api.handlers.settings": "api.handlers.generic",
    "api.handlers.writes": "api.handlers.objects.writes",
    "api.inflow": "api.http.inflow",
    "api.journal": "api.http.journal",
    "api.sendfile": "api.http.sendfile",
    "api.server": "api.http.server",
    "cli.client": "cli.commands.client",
    "cli.doctor": "cli.commands.doctor",
    "cli.gc": "cli.commands.gc",
    "cli.inspect": "cli.commands.inspect",
    "cli.node": "cli.commands.node",
    "cli.serve": "cli.commands.serve",
    "cli.user": "cli.commands.user",
    "cli.verify": "cli.commands.verify",
    "cli.wallet": "cli.commands.wallet",
    "neofs.account": "neofs.identity.account",
    "neofs.answers": "neofs.native.answers",
    "neofs.bodies": "neofs.remote.messages",
    "neofs.caches": "neofs.signed.caches",
    "neofs.calls": "neofs.rpc.calls",
    "neofs.channel": "neofs.rpc.channel",
    "neofs.channel.base": "neofs.rpc.channel.base",
    "neofs.channel.connection": "neofs.rpc.channel.connection",
    "neofs.channel.fast": "neofs.rpc.channel.fast",
    "neofs.channel.stock": "neofs.rpc.channel.stock",
    "neofs.channel.wire": "neofs.rpc.channel.wire",
    "neofs.client": "neofs.native.client",
    "neofs.concurrency": "neofs.signed.concurrency",
    "neofs.containers": "neofs.signed.containers",
    "neofs.downloads": "neofs.native.downloads",
    "neofs.envelope": "neofs.rpc.envelope",
    "neofs.extras": "neofs.remote.extras",
    "neofs.keys": "neofs.identity.keys",
    "neofs.methods": "neofs.rpc.methods",
    "neofs.n3": "neofs.identity.n3",
    "neofs.objects": "neofs.signed.objects",
    "neofs.ranges": "neofs.layout",
    "neofs.reads": "neofs.remote.checked_reads",
    "neofs.ripemd160": "neofs.identity.ripemd160",
    "neofs.splits": "neofs.signed.splits",
    "neofs.status": "neofs.rpc.status",
    "neofs.storage": "neofs.signed.storage",
    "neofs.tokens": "neofs.identity.tokens",
    "neofs.transport": "neofs.rpc.transport",
    "neofs.tzhash": "neofs.signed.tzhash",
    "neofs.wallet": "neofs.identity.wallet",
    "node.engine.room": "node.engine.disk_reserve",
    "node.filters": "node.search.filters",
    "node.server": "node.services",
    "node.server.access": "node.services.access",
    "node.server.containers": "node.services.containers",
    "node.server.context": "node.services.context",
    "node.server.network": "node.services.network",
    "node.server.objects": "node.services.objects",
    "node.server.quota": "node.services.quota",
    "node.server.reads": "node.services.reads",
    "node.server.rpc": "node.services.rpc",
    "node.server.sessions": "node.services.sessions",
    "node.server.signatures": "node.services.signatures",
    "node.server.tokens": "node.services.tokens",
    "node.unpaged_search": "node.search.unpaged",
    "store.bodies": "store.payload.copy_sources",
    "store.bucket": "store.buckets.handle",
    "store.budget": "store.runtime.memory_budget",
    "store.claims": "store.tables.claims",
    "store.cleanup": "store.tables.cleanup",
    "store.commits": "store.objects.commits",
    "store.completion": "store.multipart.completion",
    "store.context": "store.runtime.context",
    "store.cutter": "store.payload.cutter",
    "store.deletion": "store.objects.deletion",
    "store.digests": "store.format.digests",
    "store.directory": "store.buckets.directory",
    "store.documents": "store.format.documents",
    "store.foreign": "store.format.foreign",
    "store.ingest": "store.payload.ingest",
    "store.lifecycle": "store.upkeep.lifecycle",
    "store.listing": "store.objects.listing",
    "store.names": "store.format.bucket_names",
    "store.notes": "store.objects.amending",
    "store.part_list": "store.multipart.part_list",
    "store.patching": "store.objects.patching",
    "store.plans": "store.tables.multipart_plans",
    "store.reading": "store.objects.reading",
    "store.retention": "store.objects.retention",
    "store.running_hash": "store.multipart.running_hash",
    "store.scan": "store.tables.key_scan",
    "store.sealing": "store.format.sealing",
    "store.settings": "store.buckets.settings",
    "store.signal": "store.runtime.change_signal",
    "store.state": "store.format.key_state",
    "store.sweeper": "store.upkeep.sweeper",
    "store.table": "store.tables.row_table",
    "store.tasks": "store.runtime.tasks",
    "store.uploads": "store.multipart.uploads",
    "store.verify": "store.upkeep.verify",
    "store.volume": "store.tables.container_tables",
    "store.writing": "store.objects.writing",
}

NAMES = {
    "neofs.answers": {"config_number": "neofs.remote.messages"},
    "neofs.bodies": {"search_body": "neofs.native.answers"},
    "neofs.downloads": {"IsSplit": "neofs.remote.downloads"},
    "neofs.client": {
        "T": "neofs.remote.client",
        "WHOLE_NETWORK": "neofs.remote.client",
        "search_body": "neofs.native.answers",
    },
    "neofs.extras": {"replicate": "neofs.native.extras", "search_all": "neofs.native.extras"},
    "store.writing": dict.fromkeys(("Publish", "new_version", "publish_version"), "store.objects.commits"),
}
"""By old path, the names that did not go with their module, and where each is."""

_ROOT = "s3gw."


class OldPaths:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        is_old = name.startswith(_ROOT) and name.removeprefix(_ROOT) in MODULES
        return ModuleSpec(name, self) if is_old else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        """An import hands out whatever the loader leaves in `sys.modules`."""
        old = placeholder.__name__.removeprefix(_ROOT)
        module = import_module(_ROOT + MODULES[old])
        for name, home in NAMES.get(old, {}).items():
            setattr(module, name, getattr(import_module(_ROOT + home), name))
        sys.modules[placeholder.__name__] = module


def install() -> None:
    # First, or the modules of a package that has moved would be found in its folder, and loaded a second time.
    sys.meta_path.insert(0, OldPaths())
