"""Second stages with integer variables, with bounds that stay valid."""
