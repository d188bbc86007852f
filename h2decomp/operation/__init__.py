"""Running a built plant without foresight."""
