"""Planning and testing many variants of one study."""
