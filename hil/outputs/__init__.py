"""Writers of the files that Peewit leaves."""
