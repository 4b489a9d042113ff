"""Both versions of Search, and their filters.

It reads through `engine`, and checks no access.
"""

from s3gw.node.search.paged import MAX_FILTERS, check_filter, cursor_after, search, seek

__all__ = ["MAX_FILTERS", "check_filter", "cursor_after", "search", "seek"]
