"""From a study to a plan, its out-of-sample evaluation, and users' own models."""
