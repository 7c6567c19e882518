"""`peewit watch`: showing and recording what a module with a camera is sending."""
