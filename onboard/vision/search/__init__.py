"""Finding a target among everything else in the frame, and doubting what was found."""
