"""Going back and forth in a listing, which the API can only continue."""

from s3gw.api.handlers.listings import from_token, to_token
from s3gw.console.documents import record
from s3gw.console.visit import Visit

PAGE_SIZE = 50
_LONGEST_TRAIL = 3000


class Pager:
    """The parameter `page` holds where each page up to this one started, as far back as a URL has room for."""

    def __init__(self, visit: Visit) -> None:
        self._visit = visit
        self._trail = visit.parameter("page").split(".") if visit.parameter("page") else []
        self.start = from_token(self._trail[-1]) if self._trail else ""
        self.following = ""
        """Where the next page starts, if there is one."""

    @property
    def previous_link(self) -> str:
        return self._visit.here(page=".".join(self._trail[:-1])) if self._trail else ""

    @property
    def next_link(self) -> str:
        if not self.following:
            return ""
        trail = [*self._trail, to_token(self.following)]
        while len(trail) > 1 and sum(map(len, trail)) > _LONGEST_TRAIL:
            del trail[0]
        return self._visit.here(page=".".join(trail))


async def iam_page(visit: Visit, action: str, name: str, **parameters: str) -> tuple[list[dict[str, str]], Pager]:
    pager = Pager(visit)
    marker = {"Marker": pager.start} if pager.start else {}
    result = await visit.api.iam(action, MaxItems=str(PAGE_SIZE), **marker, **parameters)
    pager.following = result.findtext("Marker", "")
    return [record(member) for member in result.iterfind(f"{name}/member")], pager
