"""Networks trained from scratch. Each takes `shape`, and time always runs along the width."""
