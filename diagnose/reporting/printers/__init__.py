"""What each command prints, in each of its formats."""
