from onboard import __version__
from onboard.interface.software import software_id, sources_digest


def test_an_edit_to_any_file_names_new_software_and_a_new_kernel_cache(tmp_path, monkeypatch):
    (tmp_path / "flown/deep").mkdir(parents=True)
    (tmp_path / "flown/__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path)

    def names_with(source):
        (tmp_path / "flown/deep/callee.py").write_text(source)
        return software_id("flown"), sources_digest("flown")

    first, edited, restored = map(names_with, ["GAIN = 1", "GAIN = 2", "GAIN = 1"])
    assert first == restored
    assert set(first).isdisjoint(edited)
    assert first[0].startswith(f"peewit {__version__}+")
