"""The mathematics: arrival functions, quickest paths, searches and proofs. Private."""
