"""What holds for every file: size limits, errors that name it, and safe replacement."""
