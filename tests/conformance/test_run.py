from tests.conformance.run import known_failures, surprises


def test_both_a_new_failure_and_a_stale_entry_are_surprises():
    passed = {"fine": True, "broken": False, "listed": False, "mended": True}
    found = surprises(passed, {"listed": "why", "mended": "why", "not run": "why"})
    assert found == ["broken fails", "mended passes: take it off the list"]


def test_each_known_failure_has_a_reason():
    known = known_failures()
    assert known
    assert all(case.startswith("test_") and reason.endswith(".") for case, reason in known.items())
