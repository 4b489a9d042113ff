from itertools import permutations

import pytest

from s3gw.store.errors import NoSuchKey, PreconditionFailed
from s3gw.store.format.key_state import check, commit_order, garbage, missed_order, next_order, resolve, stray_notes
from s3gw.store.model import Condition
from s3gw.store.rows import Kind, Row


def row(number, kind=Kind.VERSION, null=True, **fields):
    return Row(bytes([number]) * 32, "k", kind, null, **{"order": number} | fields)


def removal(number, target, **fields):
    return row(number, Kind.REMOVAL, target.null, ref=target.id.hex(), **fields)


def test_the_newest_null_version_hides_the_others_in_any_order_of_arrival():
    rows = [row(1), row(2, null=False), row(3), row(4, Kind.MARKER, null=False)]
    for shuffled in permutations(rows):
        state = resolve(shuffled)
        assert state.versions == [rows[3], rows[2], rows[1]]
        assert state.hidden == [rows[0]]
        assert state.current is None


def test_ties_go_by_id():
    assert resolve([row(1, order=5), row(2, order=5)]).current.id[0] == 2


def test_a_removal_hides_its_target_and_older_null_versions_but_not_newer_ones():
    old, target, unseen = row(1), row(2), row(3)
    assert resolve([old, target, unseen, removal(4, target)]).versions == []
    assert resolve([old, target, removal(4, target), row(5)]).versions == [row(5)]


def test_the_removal_of_a_numbered_version_hides_nothing_else():
    target = row(2, null=False)
    assert resolve([row(1), target, removal(3, target)]).versions == [row(1)]


def test_claims_and_notes_are_no_versions_and_set_no_order():
    state = resolve([row(1), row(8, Kind.NOTE, False), row(9, Kind.CLAIM, False)])
    assert (state.versions, state.order) == ([row(1)], 1)


def test_garbage_is_what_was_replaced_or_has_run_out():
    version = row(5)
    notes = [
        row(n, Kind.NOTE, False, ref=version.id.hex(), etag=name) for n, name in [(6, "tags"), (7, "acl"), (8, "tags")]
    ]
    orphan = row(9, Kind.NOTE, False, ref=row(1).id.hex(), etag="tags")
    dead, alive = row(10, Kind.CLAIM, False, modified=999), row(11, Kind.CLAIM, False, modified=1001)
    rows = [row(1), version, *notes, orphan, dead, alive]
    assert set(garbage(resolve(rows), now=1)) == {row(1), notes[0], orphan, dead}


def test_a_note_is_not_garbage_just_because_a_search_lacks_its_version():
    version = row(1, null=False)
    hold = row(2, Kind.NOTE, False, ref=version.id.hex(), etag="legal_hold")
    assert (garbage(resolve([hold]), now=0), stray_notes(resolve([hold]))) == ([], [hold])
    removed = resolve([hold, removal(3, version)])
    assert (garbage(removed, now=0), stray_notes(removed)) == ([hold], [])
    assert stray_notes(resolve([hold, version])) == []


def test_a_second_parent_over_live_pieces_is_never_garbage():
    assert garbage(resolve([row(1, ref="upload"), row(2, ref="upload")]), now=0) == []


def test_the_history_of_another_tool_is_garbage_only_after_a_write():
    state = resolve([row(1, foreign=True), row(2, foreign=True)])
    assert garbage(state, now=0) == []
    assert garbage(state, now=0, foreign=True) == [row(1, foreign=True)]


def test_a_plain_write_beats_a_conditional_one_that_it_raced_even_with_a_slow_clock():
    state = resolve([row(1, order=10**18)])
    assert commit_order(state, Condition(if_match="*"), now=0) == 10**18 + 1
    assert next_order(state.order, now=0) > 10**18 + 1000


@pytest.mark.parametrize(
    ("condition", "exists", "error"),
    [
        (Condition(if_none_match="*"), False, None),
        (Condition(if_none_match="*"), True, PreconditionFailed),
        (Condition(if_none_match="other"), True, None),
        (Condition(if_match="tag"), True, None),
        (Condition(if_match="other"), True, PreconditionFailed),
        (Condition(if_match="*"), False, NoSuchKey),
        (Condition(newest=b"x" * 32), True, PreconditionFailed),
        (Condition(newest=b"x" * 32), False, PreconditionFailed),
    ],
)
def test_conditions(condition, exists, error):
    state = resolve([row(1, etag="tag")] if exists else [])
    if error:
        with pytest.raises(error):
            check(condition, state)
    else:
        assert check(condition, state) is None


def numbered(number):
    return row(number, null=False)


def deleted(number, leaves):
    return removal(100 + number, numbered(number), order=number, size=leaves)


@pytest.mark.parametrize(
    ("rows", "missed"),
    [
        ([numbered(1), deleted(2, leaves=3)], 3),
        ([deleted(2, leaves=3)], 3),
        ([numbered(1), deleted(2, leaves=3), numbered(3)], 0),
        ([deleted(2, leaves=3), numbered(4)], 0),
        ([deleted(2, leaves=3), deleted(3, leaves=0)], 0),
        ([deleted(1, leaves=3), deleted(3, leaves=2)], 2),
        ([deleted(2, leaves=3), removal(4, row(3))], 0),
        ([numbered(1), removal(9, row(2), size=3)], 3),
    ],
    ids=["older", "none", "seen", "newer", "deleted too", "its heir", "null deleted too", "null below it"],
)
def test_a_removal_tells_of_a_version_that_the_search_missed(rows, missed):
    assert missed_order(rows, now=0) == missed
    assert missed_order(rows, now=3601) == 0
