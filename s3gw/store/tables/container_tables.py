"""One container, seen as the tables of a bucket."""

from s3gw.neofs.backend import Backend, Container
from s3gw.store.rows import FILE_PATH, RECORD
from s3gw.store.runtime.context import Context
from s3gw.store.tables.event_log import EventLog
from s3gw.store.tables.roster import Roster
from s3gw.store.tables.row_table import Table


class Volume:
    def __init__(
        self,
        context: Context,
        backend: Backend,
        container: Container,
        leading_slash: bool,
        name: str = "",
        owner: str = "",
    ) -> None:
        self.context = context
        self.backend = backend
        self.container = container
        self.roster = roster = Roster(context, backend, container.id)

        def records(root: str) -> Table:
            return Table(context, backend, container.id, RECORD, root, roster)

        self.keys = Table(context, backend, container.id, FILE_PATH, "/" if leading_slash else "", roster)
        self.settings = records("setting/")
        """Under the kind of setting; the newest wins."""
        self.uploads = records("upload/")
        """Open multipart uploads, under their key."""
        self.pending = records("pending/")
        """Labels that may have garbage, under the key that they were meant for."""
        self.data = records("data/")
        """The pieces, parts and plan of one write, under its label."""
        self.events = EventLog(
            Table(context, backend, container.id, RECORD, "event/", roster, is_rooted=True), name, owner
        )
