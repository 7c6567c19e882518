"""`peewit error-budget`: how much of the pose's error comes from each cause."""
