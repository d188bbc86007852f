"""Planning and testing a project whose life has several phases."""
