from onboard.link.cache import cache_folder, sources_digest


def test_an_edit_to_any_file_names_a_new_kernel_cache(tmp_path):
    (tmp_path / "deep").mkdir()
    callee = tmp_path / "deep/callee.py"
    callee.write_text("GAIN = 1")
    before = sources_digest(tmp_path)
    callee.write_text("GAIN = 2")
    assert sources_digest(tmp_path) != before


def test_a_cache_folder_that_cannot_be_made_gives_way_to_a_private_one(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("PEEWIT_CACHE", str(tmp_path / "file/cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = cache_folder.__wrapped__()
    assert folder.parent == tmp_path
    assert folder.stat().st_mode & 0o777 == 0o700
