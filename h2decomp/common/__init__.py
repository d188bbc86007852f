"""What every job uses: ranks, errors, files and text."""
