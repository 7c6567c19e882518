"""The flight software as a process that the bench starts: Peewit's own, or a user's."""
