from dataclasses import make_dataclass

from hil.campaigns import digest


def test_a_key_added_later_changes_a_digest_only_when_it_is_used(monkeypatch):
    first = make_dataclass("Budget", [("lock_s", float)])
    later = make_dataclass("Budget", [("lock_s", float), ("rate_deg_s", float, None)])
    monkeypatch.setattr(digest, "LATER_KEYS", {"Budget": {"rate_deg_s"}})
    released, unused, used = map(digest.digest_of, [first(1.0), later(1.0), later(1.0, 2.0)])
    assert released == unused != used
