"""The whole estimators, which Python calls: Peewit's tracker, the paper's, and points."""
