"""What is simulated: capsules, their fluid and the numerics, which together make a case."""
